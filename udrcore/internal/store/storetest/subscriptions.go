package storetest

import (
	"testing"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// noon has microseconds, which a store must keep.
var noon = time.Date(2030, 1, 2, 12, 0, 0, 123456000, time.UTC)

func subscribe(t *testing.T, s store.Store, subscriptions ...*store.Subscription) {
	t.Helper()
	must(t, s.Update(t.Context(), func(w store.Writer) error {
		for _, sub := range subscriptions {
			if err := w.PutSubscription(sub); err != nil {
				return err
			}
		}
		return nil
	}))
}

func subscriptionsByTopic(t *testing.T, s store.Store) {
	type list = []*store.Subscription
	a := &store.Subscription{ID: "A", Topics: []string{"a,", "b,\x00\xff"}, Expires: noon, Record: []byte("\x00\xff")}
	b := &store.Subscription{ID: "B", Topics: []string{"a,"}, Record: make([]byte, 5000)}
	c := &store.Subscription{ID: "a", Topics: []string{"a,b,"}, Record: []byte("c")}
	check := func(r store.Reader, want list, topics ...string) {
		t.Helper()
		got, err := r.SubscriptionsTo(topics)
		must(t, err)
		equal(t, "subscriptions to the topics", got, want)
	}
	subscribe(t, s, c, b, a)
	view(t, s, func(r store.Reader) {
		check(r, list{a, b}, "b,\x00\xff", "a,")
		check(r, nil, "a", "b,", "b,\x00")
		check(r, nil)
		equal(t, "all", collect(t, r.Subscriptions("")), list{a, b, c})
		equal(t, "after A", collect(t, r.Subscriptions("A")), list{b, c})
	})

	moved := &store.Subscription{ID: "A", Topics: []string{"c,"}, Record: []byte("moved")}
	must(t, s.Update(t.Context(), func(w store.Writer) error {
		must(t, w.DeleteSubscription("A"))
		check(w, nil, "c,")
		must(t, w.PutSubscription(moved))
		check(w, list{moved}, "c,")
		must(t, w.DeleteSubscription("B"))
		must(t, w.DeleteSubscription("absent"))
		check(w, list{moved}, "a,", "c,")
		return nil
	}))
	view(t, s, func(r store.Reader) {
		check(r, nil, "a,", "b,\x00\xff")
		count, err := r.CountSubscriptions()
		must(t, err)
		equal(t, "count", count, 2)
	})
}

func subscriptionsExpire(t *testing.T, s store.Store) {
	until := func(id string, expires time.Time) *store.Subscription {
		return &store.Subscription{ID: id, Topics: []string{"a,"}, Expires: expires, Record: []byte(id)}
	}
	subscribe(t, s, until("never", time.Time{}), until("noon", noon), until("renewed", noon.Add(-time.Minute)),
		until("sooner", noon.Add(-time.Hour)), until("later", noon.Add(time.Microsecond)))
	subscribe(t, s, until("renewed", noon.AddDate(7000, 0, 0)))
	view(t, s, func(r store.Reader) {
		for limit, want := range map[int][]string{1: {"sooner"}, 10: {"sooner", "noon"}} {
			got, err := r.ExpiredSubscriptions(noon, limit)
			must(t, err)
			equal(t, "expired", got, want)
		}
	})
}
