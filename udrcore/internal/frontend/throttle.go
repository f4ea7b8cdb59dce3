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
	turnGap       = 10 * time.Millisecond
	forgetAfter   = time.Minute
	throttleSlots = 1 << 14
)

// throttle slows down the binds of a name from an address after it has failed
// there repeatedly.
//
// It never refuses, because the real front end may share the guesser's address,
// as all do that come through a gateway. And it delays a right password as much
// as a wrong one, or the guesser would not wait for the answer. Delayed binds
// take turns, so that more connections bring no more guesses.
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
	turn  time.Time // when the bind that was delayed last goes ahead
}

func newThrottle() *throttle { return &throttle{seed: maphash.MakeSeed()} }

// slot returns the record of a pair, with old failures forgotten.
func (t *throttle) slot(name string, from netip.Addr, now time.Time) *failures {
	if from.Is6() { // one host may have a whole /64
		from = netip.PrefixFrom(from, 64).Masked().Addr()
	}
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
	f := t.slot(name, from, now)
	excess := f.count - freeFailures
	if excess < 0 {
		return 0
	}
	delay := max(min(firstDelay<<min(excess, 10), longestDelay), f.turn.Add(turnGap).Sub(now))
	f.turn = now.Add(delay)
	return delay
}
