package pool

import (
	"cmp"
	"context"
	"time"

	"github.com/udgate/udgate/internal/quota"
)

const (
	// maxInFlight bounds the operations on one session. slapd closes a connection
	// with more than 100 pending if it is anonymous, and 1000 if it is not.
	maxInFlight = 64
	// Short operations crowd onto one session, where their writes coalesce, and
	// from widenAt callers onto two: slapd gives one connection half its threads.
	// Further sessions open only when those are full.
	widenAt        = 8
	sharedSessions = 2
	// widenGap keeps a server that refuses a second session from being asked by every caller.
	widenGap = time.Second
)

// acquire leases an open session to a caller, who has it alone if long is set.
func (p *Pool) acquire(ctx context.Context, id Identity, long bool) (*slot, *Error) {
	p.mu.Lock()
	a, err := p.authenticate(ctx, id, false)
	if err != nil {
		p.mu.Unlock()
		return nil, err
	}
	// Waiters are served whenever anything is freed, so what is free here is of
	// no use to them, and nobody is overtaken.
	s := p.lease(a, long)
	if s == nil {
		s, err = p.wait(ctx, a, long)
	}
	open := err == nil && s.conn != nil
	p.mu.Unlock()
	if open || err != nil {
		return s, err
	}
	select {
	case <-s.opened:
		err = s.err
	case <-ctx.Done():
		err = canceled(ctx)
	}
	if err == nil {
		return s, nil
	}
	p.release(s, false)
	if err == errNotOpened {
		return p.acquire(ctx, id, long)
	}
	return nil, err
}

// release ends a lease. With discard, the session is not used again.
func (p *Pool) release(s *slot, discard bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if discard {
		s.drain()
	}
	s.callers--
	if s.callers == 0 {
		p.setLease(s, shared)
		s.used = time.Now()
		if s.state == draining {
			p.remove(s, nil)
		}
	}
	// Otherwise nothing was freed that a waiter could have been waiting for.
	if s.callers == 0 || s.callers == maxInFlight-1 {
		p.dispatch()
	}
}

// lease assigns a caller to a session, open or opening, or returns nil.
func (p *Pool) lease(a *account, long bool) *slot {
	var s *slot
	switch {
	case !long:
		s = cmp.Or(p.sharedSlot(a), a.pinToShare())
	case p.longAllowed(a):
		s = a.unusedSlot()
	default:
		return nil
	}
	if s == nil {
		if !p.makeRoom(a) {
			return nil
		}
		s = p.open(a)
	}
	s.callers++
	if long {
		p.setLease(s, exclusive)
	}
	return s
}

// pinToShare returns the pinned session of an account that can open no other, so that
// an idle pin does not keep it from changing its password.
func (a *account) pinToShare() *slot {
	for i := 0; a.onGrace && i < len(a.slots); i++ {
		if s := a.slots[i]; s.pin != nil && s.callers < maxInFlight {
			return s
		}
	}
	return nil
}

// longAllowed reports whether a may have one more session to itself.
func (p *Pool) longAllowed(a *account) bool {
	return a.long < longShare(p.config.MaxSessionsPerIdentity) && p.long.HasRoom(a.caller, 1)
}

// longShare is the part of a cap that long operations and pins may take. An
// eighth, rounded up, is left for short operations.
func longShare(limit int) int {
	return max(1, limit-(limit-1)/8-1)
}

// longBudget gives one caller the long share of the pool. Half of what that leaves
// is the reserve for other callers, and the rest is for short operations.
func longBudget(maxSessions int) *quota.Budget {
	share := longShare(maxSessions)
	return quota.WithReserve("sessions", share, (maxSessions-share)/2)
}

// unusedSlot returns an idle session, or else one that is opening for nobody.
func (a *account) unusedSlot() *slot {
	if s := a.idleSlot(); s != nil {
		return s
	}
	for _, s := range a.slots {
		if s.callers == 0 {
			return s
		}
	}
	return nil
}

// sharedSlot chooses among a's sessions for a short operation, or returns nil.
func (p *Pool) sharedSlot(a *account) *slot {
	var lightest, opening *slot
	inUse := 0
	for _, s := range a.slots {
		switch {
		case s.lease != shared || s.state != inService || s.callers >= maxInFlight:
		case s.conn == nil:
			opening = s
		case s.callers > 0:
			inUse++
			if lightest == nil || s.callers < lightest.callers {
				lightest = s
			}
		}
	}
	if lightest != nil && (lightest.callers < widenAt || inUse >= sharedSessions) {
		return lightest
	}
	if s := a.idleSlot(); s != nil {
		return s
	}
	if lightest == nil {
		return opening
	}
	if opening == nil && !p.full(a) && time.Since(a.widened) > widenGap {
		a.widened = time.Now()
		p.open(a)
	}
	return lightest
}

// makeRoom reports whether a may open a session. At the pool's cap, it closes
// the session that has been idle longest.
func (p *Pool) makeRoom(a *account) bool {
	if !p.full(a) {
		return true
	}
	if len(a.slots) >= p.sessionCap(a) {
		return false
	}
	var oldest *slot
	for s := range p.slots {
		if s.idle() && (oldest == nil || s.givesWayBefore(oldest)) {
			oldest = s
		}
	}
	if oldest != nil {
		p.remove(oldest, nil)
	}
	return oldest != nil
}

// givesWayBefore orders idle sessions. One whose successor would use up a grace login goes last.
func (s *slot) givesWayBefore(other *slot) bool {
	if s.account.onGrace != other.account.onGrace {
		return other.account.onGrace
	}
	return s.used.Before(other.used)
}
