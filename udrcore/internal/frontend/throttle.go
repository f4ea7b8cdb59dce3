package frontend

import (
	"hash/maphash"
	"net/netip"
	"sync"
	"time"
)

const (
	freeFailures  = 5
	firstDelay    = 50 * time.Millisecond
	longestDelay  = time.Second
	forgetAfter   = time.Minute
	throttleSlots = 1 << 14
)

// throttle slows down the binds of a name from an address after it has failed
// there repeatedly.
//
// It never refuses, because the real front end may share the guesser's address,
// as all do that come through a gateway. And it delays a right password as much
// as a wrong one, or the guesser would not wait for the answer.
type throttle struct {
	seed maphash.Seed
	mu   sync.Mutex
	// slots is of fixed size, so that made-up names cost no memory. Pairs that
	// share a slot share a delay.
	slots [throttleSlots]failures
}

type failures struct {
	count int
	last  time.Time
}

func newThrottle() *throttle { return &throttle{seed: maphash.MakeSeed()} }

// slot returns the record of a pair, with old failures forgotten.
func (t *throttle) slot(name string, from netip.Addr, now time.Time) *failures {
	f := &t.slots[maphash.String(t.seed, from.String()+" "+name)%throttleSlots]
	if now.Sub(f.last) > forgetAfter {
		f.count = 0
	}
	return f
}

func (t *throttle) fail(name string, from netip.Addr, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f := t.slot(name, from, now)
	f.count, f.last = f.count+1, now
}

func (t *throttle) delay(name string, from netip.Addr, now time.Time) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	excess := t.slot(name, from, now).count - freeFailures
	if excess < 0 {
		return 0
	}
	return min(firstDelay<<min(excess, 10), longestDelay)
}
