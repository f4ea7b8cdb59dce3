package pool

import (
	"slices"
	"time"

	"go.uber.org/zap"
)

// A slot is a session's place under the caps. It exists from the start of the
// dial, so callers can be assigned to a session that is still opening.
type slot struct {
	account *account
	born    time.Time

	opened chan struct{} // closed when conn or err is set
	conn   *conn
	err    *Error

	callers int
	long    bool // its one caller has it to itself
	pinned  bool
	used    time.Time // when it last became idle
	heard   time.Time // when the server was last known to send something
	beating bool

	retired bool // it takes no new caller, and closes after the last
	blamed  bool // it was lost, or beside one that was
	removed bool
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
	return len(a.slots) >= p.config.MaxSessionsPerIdentity || len(p.slots) >= p.config.MaxSessions
}

func (p *Pool) addSlot(a *account, born time.Time) *slot {
	s := &slot{account: a, born: born, used: born, heard: born, opened: make(chan struct{})}
	a.slots = append(a.slots, s)
	p.slots[s] = struct{}{}
	return s
}

// open starts a new session for a.
func (p *Pool) open(a *account) *slot {
	s := p.addSlot(a, time.Now())
	p.running.Go(func() {
		bound, err := p.upstreams.connect(p.life, a.id)
		if p.install(s, bound, err) {
			p.serve(s)
		} else if bound != nil {
			bound.hangUp()
		}
	})
	return s
}

// install gives a slot the outcome of its dial, and reports whether it is in use.
func (p *Pool) install(s *slot, bound *conn, err *Error) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer close(s.opened)
	defer p.dispatch()
	switch {
	case s.removed: // which leaves callers behind only if the account was refused
		s.err = s.account.refusal
	case err != nil:
		s.err = err
		p.remove(s, nil)
		p.revoke(s.account, err)
	default:
		s.conn, s.account.accepted = bound, time.Now()
	}
	return s.conn != nil
}

// serve runs a slot's session, and frees the slot when that ends.
func (p *Pool) serve(s *slot) {
	err := s.conn.run()
	p.mu.Lock()
	defer p.mu.Unlock()
	if s.removed {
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
	s.retired = true
	if s.callers == 0 {
		p.remove(s, nil)
	}
}

// remove frees a slot and closes its session. Operations that are running fail
// with reason, which may be nil if there can be none.
func (p *Pool) remove(s *slot, reason *Error) {
	if s.removed {
		return
	}
	p.setLong(s, false)
	s.removed = true
	delete(p.slots, s)
	s.account.slots = slices.DeleteFunc(s.account.slots, func(other *slot) bool { return other == s })
	if reason == nil {
		reason = failure(Closed, "it was given up")
	}
	if s.conn != nil {
		s.conn.close(reason)
	}
}

func (p *Pool) setLong(s *slot, long bool) {
	if s.long == long {
		return
	}
	change := -1
	if long {
		change = 1
	}
	s.long = long
	s.account.long += change
	p.long += change
}

// blame takes a session that failed out of use, and reports whether the same
// request might succeed on another.
func (p *Pool) blame(s *slot, err *Error) bool {
	lost := s.conn.failure() != nil && (err.Kind == Lost || err.Kind == Timeout && !err.Sent)
	if !lost && err.Kind != Timeout {
		return false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.dispatch()
	u := s.conn.upstream
	u.health.doubt()
	s.retired = true
	if !lost {
		// A slow operation would be as slow again, unless its server is gone.
		return u.health.state().down() && p.upstreams.outranked(u, s.born)
	}
	if !s.blamed {
		// What ended this session has probably ended its neighbours, which
		// may not know it yet. A retry must not land on one of them.
		s.blamed, s.account.lost = true, time.Now()
		for _, other := range slices.Clone(s.account.slots) {
			if !other.pinned && (other.conn == nil || other.conn.upstream == u) {
				other.blamed = true
				p.retire(other)
			}
		}
	}
	return true
}
