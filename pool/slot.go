package pool

import (
	"cmp"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/quota"
)

// A slot is a session's place under the caps. It exists from the start of the
// dial, so callers can be assigned to a session that is still opening.
type slot struct {
	account *account
	born    time.Time

	opened chan struct{} // closed when conn or err is set
	conn   *conn
	err    *Error

	state   slotState
	lease   leaseKind
	callers int
	claim   quota.Claim // unless the lease is shared
	pin     *Session    // that has it, or nil

	used  time.Time // when it last became idle
	heard time.Time // when the server was last known to send something; zero while a heartbeat is out

	// lossHandled keeps the many callers of a lost session, and those of its
	// neighbours, from each retiring the sessions that have replaced them.
	lossHandled bool
}

// A slotState says whether a slot takes callers. It only moves forward:
//
//	inService → draining   by drain: it is too old, in doubt, or needed for another caller
//	draining  → removed    when its last caller leaves
//	inService → removed    when its connection ends, or its place is taken while it is idle
type slotState int

const (
	inService slotState = iota
	draining            // it takes no new caller
	removed             // it no longer counts against the caps
)

// A leaseKind says how a slot's callers hold it. It is shared again when the
// last of them leaves.
type leaseKind int

const (
	shared    leaseKind = iota // by any number of short operations, or by none
	exclusive                  // by one long operation
	pinned                     // by a Session
)

// drain keeps new callers off a slot.
func (s *slot) drain() {
	s.state = max(s.state, draining)
}

func (s *slot) idle() bool {
	return s.callers == 0 && s.conn != nil
}

// idleSlot returns the idle session that was used last, so that the others age out.
func (a *account) idleSlot() *slot {
	var latest *slot
	for _, s := range a.slots {
		if s.idle() && (latest == nil || s.used.After(latest.used)) {
			latest = s
		}
	}
	return latest
}

// full reports whether a cap forbids another session for a.
func (p *Pool) full(a *account) bool {
	return len(a.slots) >= p.sessionCap(a) || len(p.slots) >= p.config.MaxSessions
}

func (p *Pool) addSlot(a *account, born time.Time) *slot {
	s := &slot{account: a, born: born, used: born, heard: born, opened: make(chan struct{})}
	a.slots = append(a.slots, s)
	p.slots[s] = struct{}{}
	return s
}

// open starts a new session for a. Of those that are asked for together, one binds
// first: each Bind with a password that has just expired, or been changed, would use
// up a grace login or count towards a lockout.
func (p *Pool) open(a *account) *slot {
	s, scout := p.addSlot(a, time.Now()), a.scout
	if scout == nil {
		a.scout = s
	}
	p.running.Go(func() {
		if scout != nil && !p.follow(scout, s) {
			return
		}
		bound, err := p.upstreams.connect(p.life, a.id)
		if p.install(s, bound, err) {
			p.serve(s)
		} else if bound != nil {
			bound.hangUp()
		}
	})
	return s
}

// errNotOpened tells the callers of a slot to ask for another.
var errNotOpened = failure(Busy, "the session was not opened")

// follow waits for the scout's Bind, and reports whether s is still to be opened.
func (p *Pool) follow(scout, s *slot) bool {
	<-scout.opened
	p.mu.Lock()
	defer p.mu.Unlock()
	if s.state != removed && !s.account.onGrace {
		return true
	}
	s.err = cmp.Or(s.account.refusal, errNotOpened)
	p.remove(s, nil)
	close(s.opened)
	p.dispatch()
	return false
}

// install gives a slot the outcome of its dial, and reports whether it is in use.
func (p *Pool) install(s *slot, bound *conn, err *Error) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer close(s.opened)
	defer p.dispatch()
	if s.account.scout == s {
		s.account.scout = nil
	}
	switch {
	case s.state == removed: // which leaves callers behind only if the account was refused
		s.err = s.account.refusal
	case err != nil:
		s.err = err
		p.remove(s, nil)
		p.revoke(s.account, err)
	default:
		s.conn = bound
		s.account.accept(bound)
	}
	return s.conn != nil
}

// serve runs a slot's session, and frees the slot and its pin when that ends.
func (p *Pool) serve(s *slot) {
	err := s.conn.run()
	p.mu.Lock()
	pin := s.pin
	p.removeLost(s, err)
	p.mu.Unlock()
	if pin != nil {
		pin.end(err, true)
	}
}

func (p *Pool) removeLost(s *slot, err *Error) {
	if s.state == removed {
		return
	}
	level := zap.DebugLevel // servers close idle connections as a matter of course
	if s.callers > 0 {
		level = zap.WarnLevel
	}
	p.config.Logger.Log(level, "LDAP session lost",
		zap.String("upstream", s.conn.upstream.url), zap.Stringer("identity", s.account.id), zap.Error(err.Err))
	s.conn.upstream.health.doubt()
	p.remove(s, nil)
	p.dispatch()
}

// retire closes a session as soon as it has no callers.
func (p *Pool) retire(s *slot) {
	s.drain()
	if s.callers == 0 {
		p.remove(s, nil)
	}
}

// remove frees a slot and closes its session. Operations that are running fail
// with reason, which may be nil if there can be none.
func (p *Pool) remove(s *slot, reason *Error) {
	if s.state == removed {
		return
	}
	p.setLease(s, shared)
	s.state = removed
	delete(p.slots, s)
	s.account.slots = slices.DeleteFunc(s.account.slots, func(other *slot) bool { return other == s })
	if reason == nil {
		reason = failure(Closed, "it was given up")
	}
	if s.conn != nil {
		s.conn.close(reason)
	}
}

// setLease keeps count of the slots that one caller has to itself.
func (p *Pool) setLease(s *slot, lease leaseKind) {
	switch {
	case s.state == removed:
		return
	case s.lease == shared && lease != shared:
		s.account.long++
		s.claim = p.long.Claim(s.account.caller)
		s.claim.Force(1) // longAllowed has found room
	case s.lease != shared && lease == shared:
		s.account.long--
		s.claim.Release()
	}
	s.lease = lease
}

// retireFailed takes a session that failed out of use, and reports whether the
// same request might succeed on another.
func (p *Pool) retireFailed(s *slot, err *Error) bool {
	lost := s.conn.failure() != nil && (err.Kind == Lost || err.Kind == Timeout && !err.Sent)
	if !lost && err.Kind != Timeout {
		return false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.dispatch()
	u := s.conn.upstream
	u.health.doubt()
	s.drain()
	if !lost {
		// A slow operation would be as slow again, unless its server is gone.
		return u.health.state().down() && p.upstreams.outranked(u, s.born)
	}
	if !s.lossHandled {
		// What ended this session has probably ended its neighbours, which
		// may not know it yet. A retry must not land on one of them.
		s.lossHandled, s.account.lost = true, time.Now()
		for _, other := range slices.Clone(s.account.slots) {
			if other.lease != pinned && (other.conn == nil || other.conn.upstream == u) {
				other.lossHandled = true
				p.retire(other)
			}
		}
	}
	return true
}
