package storetest

import (
	"errors"
	"fmt"
	"strconv"
	"sync"
	"testing"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const racers = 32

var errRefused = errors.New("refused by the test")

func race(fn func(i int)) {
	var running sync.WaitGroup
	for i := range racers {
		running.Go(func() { fn(i) })
	}
	running.Wait()
}

func updateReadsItsWrites(t *testing.T, s store.Store) {
	Put(t, s, Entry("a,", ""), Entry("a,old,", ""))
	must(t, s.Update(t.Context(), func(w store.Writer) error {
		e, term := Entry("a,new,", ""), store.Term{Index: "i", Value: "v"}
		if err := errors.Join(w.Put(e), w.Index(e, []store.Term{term}, nil), w.Delete("a,old,")); err != nil {
			return err
		}
		equal(t, "children", keys(t, w.Children("a,", "")), []string{e.Key})
		equal(t, "postings", collect(t, w.Lookup(store.Query{Term: term})), []store.Posting{{Value: "v", Key: e.Key}})
		return nil
	}))
}

func failedUpdatesLeaveNothing(t *testing.T, s store.Store) {
	var want []string
	for i := 0; i < racers; i += 2 {
		want = append(want, fmt.Sprintf("%02d,", i))
	}
	race(func(i int) {
		verdict := []error{nil, errRefused}[i%2]
		err := s.Update(t.Context(), func(w store.Writer) error {
			if err := w.Put(Entry(fmt.Sprintf("%02d,", i), "")); err != nil {
				return err
			}
			return verdict
		})
		if !errors.Is(err, verdict) {
			t.Errorf("update %d returned %v, want %v", i, err, verdict)
		}
	})
	equal(t, "entries", Keys(t, s), want)
}

func viewsAreStable(t *testing.T, s store.Store) {
	Put(t, s, Entry("a,", ""))
	view(t, s, func(r store.Reader) {
		equal(t, "before the commit", keys(t, r.Subtree("", "")), []string{"a,"})
		Put(t, s, Entry("b,", ""))
		equal(t, "after the commit", keys(t, r.Subtree("", "")), []string{"a,"})
		equal(t, "a later view", Keys(t, s), []string{"a,", "b,"})
	})
}

func incrementsSerialize(t *testing.T, s store.Store) {
	Put(t, s, Entry("n,", "0"))
	race(func(int) {
		must(t, s.Update(t.Context(), func(w store.Writer) error {
			e, err := w.Get("n,")
			if err != nil {
				return err
			}
			n, err := strconv.Atoi(e.Attributes[0].Values[0])
			return errors.Join(err, w.Put(Entry("n,", strconv.Itoa(n+1))))
		}))
	})
	view(t, s, func(r store.Reader) {
		equal(t, "counter", collect(t, r.Subtree("n,", "")), []*store.Entry{Entry("n,", strconv.Itoa(racers))})
	})
}

// lookupsSerialize is how the directory keeps a value unique.
func lookupsSerialize(t *testing.T, s store.Store) {
	term := store.Term{Index: "i", Value: "v"}
	race(func(i int) {
		must(t, s.Update(t.Context(), func(w store.Writer) error {
			for _, err := range w.Lookup(store.Query{Term: term}) {
				return err
			}
			e := Entry(strconv.Itoa(i)+",", "")
			return errors.Join(w.Put(e), w.Index(e, []store.Term{{Index: term.Index, Value: term.Value, Unique: true}}, nil))
		}))
	})
	equal(t, "winners", len(Keys(t, s)), 1)
}

func parentAndChildSerialize(t *testing.T, s store.Store) {
	parent := func(i int) string { return strconv.Itoa(i/2) + "," }
	for i := range racers {
		Put(t, s, Entry(parent(i), ""))
	}
	race(func(i int) {
		must(t, s.Update(t.Context(), func(w store.Writer) error {
			if i%2 == 0 {
				if has, err := w.HasChildren(parent(i)); has || err != nil {
					return err
				}
				return w.Delete(parent(i))
			}
			if e, err := store.Glance(w, parent(i)); e == nil {
				return err
			}
			return w.Put(Entry(parent(i)+"child,", ""))
		}))
	})
	view(t, s, func(r store.Reader) {
		for i := range racers {
			if left := keys(t, r.Subtree(parent(i), "")); len(left) == 1 {
				t.Errorf("only %q is left, want parent and child or neither", left)
			}
		}
	})
}

func closedIsUnavailable(t *testing.T, s store.Store) {
	must(t, s.Ping(t.Context()))
	must(t, s.Close())
	for call, err := range map[string]error{
		"Ping":   s.Ping(t.Context()),
		"View":   s.View(t.Context(), func(store.Reader) error { return nil }),
		"Update": s.Update(t.Context(), func(store.Writer) error { return nil }),
	} {
		if !errors.Is(err, store.ErrUnavailable) {
			t.Errorf("%s returned %v, want ErrUnavailable", call, err)
		}
	}
}

// absenceSerializes races pairs of updates, each of which adds its own entry only if
// the other's is absent. Half of them are entries of a subscriber.
func absenceSerializes(t *testing.T, s store.Store) {
	own := func(i int) *store.Entry {
		e := Entry(fmt.Sprintf("%d,child,", i), "")
		if i%4 < 2 {
			e.Subscriber = e.Parent
		}
		return e
	}
	for i := range racers {
		parent := Entry(own(i).Parent, "")
		parent.Subscriber = own(i).Subscriber
		Put(t, s, parent)
	}
	race(func(i int) {
		must(t, s.Update(t.Context(), func(w store.Writer) error {
			if e, err := store.Glance(w, own(i^1).Key); e != nil || err != nil {
				return err
			}
			return w.Put(own(i))
		}))
	})
	equal(t, "entries", len(Keys(t, s)), racers+racers/2)
}
