package cluster

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A ledger has what the cores answered to adds that are made in the background.
type ledger struct {
	mu           sync.Mutex
	replies      map[string]reply
	acknowledged map[*core]int
	last         time.Time     // of the latest acknowledgement
	gap          time.Duration // the longest time without one
}

// keepAdding has a writer for each subscriber add to it, at about 50 a second.
func keepAdding(t *testing.T, cores []*core) (l *ledger, stop func()) {
	l = &ledger{replies: map[string]reply{}, acknowledged: map[*core]int{}, last: time.Now()}
	return l, inBackground(t, demoSubscribers, cores, func(owner int) func(*client) {
		n := 0
		return func(c *client) {
			n++
			chosen := cores[n%len(cores)]
			c.cores = []*core{chosen}
			l.note(chosen, newProfile(owner, n), c.session().do(addProfile(newProfile(owner, n))))
			time.Sleep(20 * time.Millisecond)
		}
	})
}

func (l *ledger) note(by *core, dn string, r reply) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.replies[dn] = r
	if r.ok() {
		l.acknowledged[by]++
		l.gap, l.last = max(l.gap, time.Since(l.last)), time.Now()
	}
}

// awaitWrites waits until each core has acknowledged more, and logs the longest
// pause since the call before.
func (l *ledger) awaitWrites(t *testing.T, cores []*core, when string) {
	t.Helper()
	l.mu.Lock()
	clear(l.acknowledged)
	l.mu.Unlock()
	testenv.Eventually(t, "every core acknowledges writes "+when, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		return !slices.ContainsFunc(cores, func(c *core) bool { return l.acknowledged[c] < 50 })
	})
	l.mu.Lock()
	defer l.mu.Unlock()
	t.Logf("%s, writes paused for at most %v", when, l.gap.Round(100*time.Millisecond))
	l.gap = 0
}

// audit requires that the store agrees with every answer, and that hss is told of
// just what is stored, in order. The writers must have stopped.
func (l *ledger) audit(t *testing.T, from *core, hss *receiver) {
	t.Helper()
	stored := storedProfiles(t, from)
	for dn, r := range l.replies {
		_, isStored := slices.BinarySearch(stored, dn)
		if !r.unknown() && (r.ok() != isStored || !r.ok() && !r.putOff()) {
			t.Errorf("the add of %s gave %+v; stored: %v", dn, r.Result, isStored)
		}
	}
	testenv.Eventually(t, "every write is notified", func() bool { return len(hss.told()) >= len(stored) })
	told := hss.told()
	if !slices.Equal(slices.Sorted(slices.Values(told)), stored) {
		t.Errorf("the front end was told of\n%q\nand the store has\n%q", told, stored)
	}
	requireOrder(t, told)
}
