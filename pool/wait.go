package pool

import (
	"context"
	"fmt"
	"slices"
)

// A waiter is a caller for whom there is no session yet.
type waiter struct {
	account *account
	long    bool

	answered chan struct{}
	slot     *slot
	err      *Error
}

// answer ends the wait. The caller takes w out of the queue.
func (w *waiter) answer(s *slot, err *Error) {
	w.slot, w.err = s, err
	w.account.waiters--
	close(w.answered)
}

// wait queues for a lease. It needs p.mu, and lets go of it meanwhile.
func (p *Pool) wait(ctx context.Context, a *account, long bool) (*slot, *Error) {
	if len(p.waiters) >= p.config.MaxWaiters && !p.displaceWaiter(a) {
		return nil, p.queueFull(a, long)
	}
	w := &waiter{account: a, long: long, answered: make(chan struct{})}
	p.waiters = append(p.waiters, w)
	a.waiters++
	p.drainFor(w)

	p.mu.Unlock()
	pause(ctx, p.config.MaxWait, w.answered)
	p.mu.Lock()

	switch {
	case w.slot != nil || w.err != nil:
	case ctx.Err() != nil:
		p.turnAway(w, canceled(ctx))
	default:
		p.turnAway(w, failure(Busy, "no session came free within pool.max_wait (%v): %s", p.config.MaxWait, p.obstacle(a, long)))
	}
	return w.slot, w.err
}

func (p *Pool) turnAway(w *waiter, err *Error) {
	w.answer(nil, err)
	p.waiters = slices.DeleteFunc(p.waiters, func(other *waiter) bool { return other == w })
}

// displaceWaiter makes room in a full queue for a caller of a, at the cost of
// the newest waiter of an identity that has more than its share.
func (p *Pool) displaceWaiter(a *account) bool {
	var victim *waiter
	for _, w := range p.waiters {
		if victim == nil || w.account.waiters >= victim.account.waiters {
			victim = w
		}
	}
	if victim.account.waiters <= a.waiters+1 {
		return false
	}
	p.turnAway(victim, p.queueFull(victim.account, victim.long))
	return true
}

// dispatch leases sessions to the waiters that can have one, oldest first. It
// runs whenever something is freed.
func (p *Pool) dispatch() {
	if len(p.waiters) == 0 {
		return
	}
	type need struct {
		account *account
		long    bool
	}
	unmet := map[need]bool{}
	p.waiters = slices.DeleteFunc(p.waiters, func(w *waiter) bool {
		if unmet[need{w.account, w.long}] {
			return false
		}
		s := p.lease(w.account, w.long)
		if s == nil {
			unmet[need{w.account, w.long}] = true
			p.drainFor(w)
			return false
		}
		w.answer(s, nil)
		return true
	})
}

// drainFor retires a shared session on a waiter's behalf. Under steady traffic
// such a session never falls idle, and would hold its slot for ever.
func (p *Pool) drainFor(w *waiter) {
	a := w.account
	if w.long && !p.longAllowed(a) || a.onGrace && len(a.slots) > 0 {
		return
	}
	ownCap := len(a.slots) >= p.config.MaxSessionsPerIdentity
	var victim *slot
	for s := range p.slots {
		switch {
		case s.lease != shared || ownCap && s.account != a:
		case s.state == draining, s.account == a && !w.long:
			return // a slot will come free, or the waiter's own session will have room
		case s.conn == nil:
		case victim == nil || len(s.account.slots) > len(victim.account.slots):
			victim = s
		}
	}
	if victim != nil {
		victim.drain()
	}
}

func (p *Pool) queueFull(a *account, long bool) *Error {
	return failure(Busy, "pool.max_waiters (%d) callers are waiting for a session: %s", p.config.MaxWaiters, p.obstacle(a, long))
}

// obstacle names the cap that keeps a caller from a session.
func (p *Pool) obstacle(a *account, long bool) string {
	const shareTaken = "searches and pins hold all that they may of %s (%d of %d)"
	own, all := p.config.MaxSessionsPerIdentity, p.config.MaxSessions
	switch {
	case a.onGrace && len(a.slots) > 0:
		return "the password has expired, and a second session would use up a grace login: change the password"
	case long && a.long >= longShare(own):
		return fmt.Sprintf(shareTaken, "pool.max_sessions_per_identity", a.long, own)
	case long && !p.long.HasRoom(a.caller, 1):
		return fmt.Sprintf(shareTaken, "pool.max_sessions", p.long.Used(), all)
	case len(a.slots) >= own:
		return fmt.Sprintf("all of pool.max_sessions_per_identity (%d) are in use", own)
	}
	return fmt.Sprintf("all of pool.max_sessions (%d) are in use", all)
}
