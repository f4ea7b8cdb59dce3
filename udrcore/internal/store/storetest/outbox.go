package storetest

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
)

func notification(destination, record string) *store.Notification {
	return &store.Notification{Destination: destination, Subscriber: "a,\x00\xff", Queued: noon, Record: []byte(record)}
}

func enqueue(t *testing.T, s store.Store, notifications ...*store.Notification) {
	t.Helper()
	must(t, s.Update(t.Context(), func(w store.Writer) error {
		for _, n := range notifications {
			if err := w.Enqueue(n); err != nil {
				return err
			}
		}
		return nil
	}))
}

func pending(t *testing.T, s store.Store, destination string) (ids []int64, records []string) {
	t.Helper()
	view(t, s, func(r store.Reader) {
		for _, n := range collect(t, r.Pending(destination)) {
			ids, records = append(ids, n.ID), append(records, string(n.Record))
		}
	})
	return ids, records
}

func wantBacklogs(t *testing.T, s store.Store, want ...store.Backlog) {
	t.Helper()
	view(t, s, func(r store.Reader) {
		got, err := r.Backlogs()
		must(t, err)
		equal(t, "backlogs", got, want)
	})
}

func notificationsCommit(t *testing.T, s store.Store) {
	enqueue(t, s, notification("fe", "1"), notification("fe2", "other"), notification("fe", "2"))
	_ = s.Update(t.Context(), func(w store.Writer) error {
		must(t, w.Enqueue(notification("fe", "rolled back")))
		return errors.New("refused")
	})
	enqueue(t, s, notification("fe", "3"))
	ids, records := pending(t, s, "fe")
	equal(t, "pending", records, []string{"1", "2", "3"})
	wantBacklogs(t, s, store.Backlog{Destination: "fe", Pending: 3, Oldest: noon}, store.Backlog{Destination: "fe2", Pending: 1, Oldest: noon})

	must(t, s.Acknowledge(t.Context(), "fe", []int64{ids[1], ids[1], ids[2] + 1000}))
	_, records = pending(t, s, "fe")
	equal(t, "pending after one is acknowledged", records, []string{"1", "3"})
	must(t, s.Acknowledge(t.Context(), "fe", ids))
	wantBacklogs(t, s, store.Backlog{Destination: "fe2", Pending: 1, Oldest: noon})

	enqueue(t, s, notification("fe", "4"))
	if next, _ := pending(t, s, "fe"); len(next) != 1 || next[0] <= ids[2] {
		t.Errorf("the IDs %v were followed by %v", ids, next)
	}
}

func notificationsPark(t *testing.T, s store.Store) {
	enqueue(t, s, notification("fe", "1"), notification("fe", "2"), notification("fe", "3"))
	ids, _ := pending(t, s, "fe")
	must(t, s.Park(t.Context(), "fe", ids[:2], "refused"))
	must(t, s.Park(t.Context(), "fe", ids[:2], "parked already"))
	wantBacklogs(t, s, store.Backlog{Destination: "fe", Pending: 1, Parked: 2, Oldest: noon})
	second := notification("fe", "2")
	second.ID, second.Parked = ids[1], "refused"
	view(t, s, func(r store.Reader) {
		equal(t, "parked after the first", collect(t, r.Parked("fe", ids[0])), []*store.Notification{second})
	})

	must(t, s.Acknowledge(t.Context(), "fe", ids))
	wantBacklogs(t, s)
}

func notificationsRestore(t *testing.T, s store.Store) {
	const last = 1 << 40
	high, low, parked := notification("fe", "high"), notification("fe", "low"), notification("fe", "parked")
	high.ID, low.ID, parked.ID, parked.Parked = 900, 7, 8, "too old"
	must(t, s.Update(t.Context(), func(w store.Writer) error {
		return errors.Join(w.ReserveNotificationIDs(last), w.ReserveNotificationIDs(1000))
	}))
	enqueue(t, s, high, low, parked)
	view(t, s, func(r store.Reader) {
		equal(t, "pending", collect(t, r.Pending("fe")), []*store.Notification{low, high})
		equal(t, "parked", collect(t, r.Parked("fe", 0)), []*store.Notification{parked})
	})
	enqueue(t, s, notification("fe2", "new"))
	ids, _ := pending(t, s, "fe2")
	must(t, s.Acknowledge(t.Context(), "fe2", ids))
	view(t, s, func(r store.Reader) {
		if got, err := r.LastNotificationID(); err != nil || ids[0] <= last || got < ids[0] {
			t.Errorf("after reserving %d the ID was %d, and the last is %d, %v", last, ids[0], got, err)
		}
	})
}

// notificationsRace takes from the head of a queue while updates of one entry
// race to add to it.
func notificationsRace(t *testing.T, s store.Store) {
	const writers, each = 4, 10
	Put(t, s, Entry("a,", "0"))
	count := func(w store.Writer) error {
		e, err := w.Get("a,")
		if err != nil {
			return err
		}
		n, _ := strconv.Atoi(e.Values("description")[0])
		if err := w.Enqueue(notification("fe", strconv.Itoa(n))); err != nil {
			return err
		}
		return w.Put(Entry("a,", strconv.Itoa(n+1)))
	}
	var racers sync.WaitGroup
	defer racers.Wait()
	var got, want []string
	for i := range writers * each {
		want = append(want, strconv.Itoa(i))
	}
	for range writers {
		racers.Go(func() {
			for range each {
				must(t, s.Update(t.Context(), count))
			}
		})
	}
	testenv.Eventually(t, "every notification is taken", func() bool {
		ids, records := pending(t, s, "fe")
		got = append(got, records...)
		must(t, s.Acknowledge(t.Context(), "fe", ids))
		return len(got) >= len(want)
	})
	equal(t, "order", got, want)
}

func watchersWake(t *testing.T, s store.Store) {
	enqueue(t, s, notification("old", "1"))

	var woken sync.Map
	var watching sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	defer watching.Wait()
	defer stop()
	watching.Go(func() { s.Watch(ctx, func(destination string) { woken.Store(destination, true) }) })
	await := func(destination string) {
		testenv.Eventually(t, "a wake for "+destination, func() bool {
			_, ok := woken.LoadAndDelete(destination)
			return ok
		})
	}
	await("old")
	for range 2 {
		enqueue(t, s, notification("new", "1"))
		await("new")
	}
}

func arrivalsFollowTheQueue(t *testing.T, s store.Store) {
	large := strings.Repeat("x", store.MaxFetchBytes)
	enqueue(t, s, notification("fe", "1"), notification("fe2", "other"), notification("fe", "2"), notification("fe", large), notification("fe", "4"))
	ids, _ := pending(t, s, "fe")
	must(t, s.Park(t.Context(), "fe", ids[:1], "refused"))
	view(t, s, func(r store.Reader) {
		arrivals, err := r.Arrivals("fe", ids[1], 1)
		must(t, err)
		equal(t, "arrivals", arrivals.IDs, ids[2:3])
		still, err := r.StillPending("fe", ids)
		must(t, err)
		equal(t, "still pending", still, ids[1:])
		for asked, want := range map[int][2]int{1: {0, 1}, 2: {1, 2}, 4: {2, 3}} {
			found, covered, err := r.Fetch("fe", ids[:asked])
			must(t, err)
			equal(t, "found and covered", [2]int{len(found), covered}, want)
		}
	})
}

func leasesExclude(t *testing.T, s store.Store) {
	const all, low = store.AllLanes, store.Lanes(0xff)
	lease := func(destination, holder string, want store.Lanes, d time.Duration) store.Lease {
		l, err := s.Lease(t.Context(), destination, holder, want, d)
		must(t, err)
		return l
	}
	equal(t, "the first", lease("fe", "a", all, time.Hour), store.Lease{Held: all, Holders: 1})
	equal(t, "a rival", lease("fe", "b", all, time.Hour), store.Lease{Others: all, Holders: 2})
	equal(t, "a rival's release", lease("fe", "b", all, 0), store.Lease{Others: all, Holders: 1})
	equal(t, "another destination", lease("fe2", "b", all, time.Hour).Held, all)
	equal(t, "a renewal of some", lease("fe", "a", low, time.Hour).Held, low)
	equal(t, "the rest", lease("fe", "b", all, time.Hour), store.Lease{Held: ^low, Others: low, Holders: 2})
	lease("fe", "a", low, 0)
	equal(t, "after a release", lease("fe", "b", all, 50*time.Millisecond).Held, all)
	testenv.Eventually(t, "the lease runs out", func() bool { return lease("fe", "a", all, time.Hour).Held == all })
	equal(t, "the former holder", lease("fe", "b", all, time.Hour).Held, 0)
}
