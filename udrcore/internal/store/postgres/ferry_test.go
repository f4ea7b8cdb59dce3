package postgres

import (
	"errors"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/storetest"
)

func TestThoseThatWaitCrossTogetherAndAStuckTripHoldsUpNoOther(t *testing.T) {
	stuck, trips := make(chan struct{}), make(chan []int, 10)
	f := ferry[int]{boats: 1, trip: func(requests []int) {
		if trips <- requests; requests[0] == 0 {
			<-stuck
		}
	}}
	var first, others sync.WaitGroup
	first.Go(func() { f.cross(0) })
	<-trips
	f.mu.Lock() // so that they all come at once
	for i := range 5 {
		others.Go(func() { f.cross(i + 1) })
	}
	f.mu.Unlock()
	others.Wait()
	close(stuck)
	first.Wait()
	close(trips)
	count, carried := len(trips), 0
	for requests := range trips {
		carried += len(requests)
	}
	if carried != 5 || count == 5 || f.away != 0 {
		t.Errorf("%d trips have carried %d requests, and %d are under way", count, carried, f.away)
	}
}

// together runs an update of each key. They take their first turn in order, with between
// called after each but the last, and then commit at the same time.
func together(t *testing.T, s *Store, keys []string, between func(), fn func(w store.Writer, key string) error) {
	s.link.commits.boats = 0 // so each waits for company
	var updates errgroup.Group
	all := make(chan struct{})
	for i, key := range keys {
		done := make(chan struct{})
		first := sync.OnceFunc(func() {
			close(done)
			<-all
		})
		updates.Go(func() error {
			return s.Update(t.Context(), func(w store.Writer) error {
				defer first()
				return fn(w, key)
			})
		})
		if <-done; i < len(keys)-1 {
			between()
		}
	}
	close(all)
	testenv.Must(t, updates.Wait())
}

func appendTo(w store.Writer, key, text string) error {
	e, err := w.Get(key)
	if err != nil {
		return err
	}
	return w.Put(storetest.Entry(key, e.Attributes[0].Values[0]+text))
}

func wantValues(t *testing.T, s *Store, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	for key := range want {
		e, err := get(s, key)
		testenv.Must(t, err)
		got[key] = e.Attributes[0].Values[0]
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestASharedCommitLosesNoUpdateAndMakesNoneTwice(t *testing.T) {
	url := testenv.PostgresURL(t)
	s, other := open(t, url), open(t, url)
	storetest.Put(t, s, storetest.Entry("a,", ""), storetest.Entry("b,", ""), storetest.Entry("c,", ""))
	add := func(w store.Writer, key string) error { return appendTo(w, key, "x") }
	together(t, s, []string{"a,", "b,", "b,"}, func() {}, add)
	wantValues(t, s, map[string]string{"a,": "x", "b,": "xx"})

	overtake := sync.OnceFunc(func() {
		testenv.Must(t, other.Update(t.Context(), func(w store.Writer) error { return appendTo(w, "a,", "y") }))
	})
	together(t, s, []string{"a,", "c,"}, overtake, add)
	wantValues(t, s, map[string]string{"a,": "xyx", "c,": "x"})
}

func TestASubscriptionThatOneUpdateHasSeenExcusesNoOtherInItsCommit(t *testing.T) {
	url := testenv.PostgresURL(t)
	s, other := open(t, url), open(t, url)
	storetest.Put(t, s, storetest.Entry("a,", ""), storetest.Entry("b,", ""))
	s.link.usualTopics.add([]string{"class"})
	together(t, s, []string{"a,", "b,"}, func() { testenv.Must(t, subscribeTo(other, "class")) }, func(w store.Writer, key string) error {
		_, err := w.Get(key)
		found, findErr := w.SubscriptionsTo([]string{key, "class"})
		return errors.Join(err, findErr, appendTo(w, key, map[int]string{0: "missed", 1: "seen"}[len(found)]))
	})
	wantValues(t, s, map[string]string{"a,": "seen", "b,": "seen"})
}

func TestABriefViewThatReadsOnSeesOneState(t *testing.T) {
	s := open(t, testenv.PostgresURL(t))
	storetest.Put(t, s, storetest.Entry("a,", "old"), storetest.Entry("b,", "old"))
	change := sync.OnceFunc(func() { storetest.Put(t, s, storetest.Entry("a,", "new"), storetest.Entry("b,", "new")) })
	var seen []string
	testenv.Must(t, s.View(store.Brief(t.Context()), func(r store.Reader) error {
		seen = nil
		for _, key := range []string{"a,", "b,"} {
			if e, _ := r.Get(key); e != nil { // even if its error is lost
				seen = append(seen, e.Attributes[0].Values[0])
			}
			change()
		}
		return nil
	}))
	if len(seen) != 2 || seen[0] != seen[1] {
		t.Errorf("it has seen %v", seen)
	}
}
