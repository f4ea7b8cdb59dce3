package pool

import (
	"context"
	"slices"

	"golang.org/x/sync/semaphore"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// A Session is one LDAP session that a caller has to itself, for state that
// lives on a connection: a paged search, or a transaction. It is never bound
// again, aged out or moved to another upstream, and heartbeats keep it alive.
// End it with Release or Close. It ends by itself when its connection does.
type Session struct {
	pool     *Pool
	inFlight *semaphore.Weighted
	ended    chan struct{} // closed once the holder has been told

	// Guarded by the pool's mutex.
	slot         *slot // nil once it has ended
	state        sessionState
	loss         *Error // why the state is sessionLost
	running      int
	transactions []string // the identifiers of those that are open
	onEnd        func()
	uncommitted  changedCredentials // by the updates of its transactions
}

// A sessionState is the stage of a Session's life. It only moves forward, and
// may skip a stage. From sessionLost on, the Session has ended and holds no slot.
type sessionState int

const (
	sessionOpen     sessionState = iota
	sessionTimedOut              // an operation got no answer, so it takes no more
	sessionLost                  // its connection has ended
	sessionReleased              // by Release or Close
)

// Pin takes a session of id out of the pool. It counts against the caps.
func (p *Pool) Pin(ctx context.Context, id Identity) (*Session, error) {
	for retried := false; ; retried = true {
		s, err := p.acquire(ctx, id, true)
		if err != nil {
			return nil, err
		}
		session, err := p.pin(s)
		if err == nil {
			return session, nil
		}
		p.retireFailed(s, err)
		p.release(s, true)
		if retried {
			return nil, err
		}
	}
}

// pin gives a slot to a new Session, unless its connection has ended.
func (p *Pool) pin(s *slot) (*Session, *Error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := s.conn.failure(); err != nil {
		return nil, err
	}
	p.setLease(s, pinned)
	s.pin = &Session{pool: p, slot: s, inFlight: semaphore.NewWeighted(maxInFlight), ended: make(chan struct{})}
	return s.pin, nil
}

// OnEnd has f called once when the session ends, whatever ends it, and at once
// if it has ended. The call comes before Release, Close or the failed Do returns,
// so f must call none of them. A later OnEnd replaces an earlier one.
func (s *Session) OnEnd(f func()) {
	s.pool.mu.Lock()
	s.onEnd = f
	ended := s.state >= sessionLost
	s.pool.mu.Unlock()
	if ended {
		f()
	}
}

// OnNotice has f called for each unsolicited notification (RFC 4511 §4.4), such as
// that of an aborted transaction. Nothing more is read until f returns. A Notice of
// Disconnection ends the session instead.
func (s *Session) OnNotice(f func(*ldapwire.ExtendedResponse)) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	if s.slot != nil {
		s.slot.conn.setOnNotice(f)
	}
}

func (c *conn) setOnNotice(f func(*ldapwire.ExtendedResponse)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.onNotice = f
}

// Do is like [Pool.Do], but never retries. It may be called concurrently. While
// an Each is blocked the session's other operations may be too, so Each must not
// wait for one of them.
func (s *Session) Do(ctx context.Context, r Request) (ldapwire.Message, error) {
	response, err := s.do(ctx, r)
	if err != nil && err.Kind == Lost && s.disconnected() {
		s.end(err, true)
	}
	return response, err.orNil()
}

// disconnected reports whether the session's connection has ended, or been given up.
func (s *Session) disconnected() bool {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	return s.slot == nil || s.slot.conn.failure() != nil
}

func (s *Session) do(ctx context.Context, r Request) (response ldapwire.Message, err *Error) {
	op, err := classify(r)
	if err != nil {
		return ldapwire.Message{}, err
	}
	// The operations ahead bound this wait, by their own time-outs.
	if s.inFlight.Acquire(ctx, 1) != nil {
		return ldapwire.Message{}, canceled(ctx)
	}
	defer s.inFlight.Release(1)
	slot, err := s.begin()
	if err != nil {
		return ldapwire.Message{}, err
	}
	defer func() {
		s.conclude(r, op, response, err)
		s.noteCredentials(slot.account.id, r, tookEffect(response, err))
	}()
	if response, err = slot.conn.do(ctx, r, true, &progress{}); err != nil {
		s.pool.retireFailed(slot, err)
	}
	return response, err
}

// Release returns the session to the pool. It is closed instead if it is broken,
// has operations running, is in a transaction, or has run a request that may leave
// state, such as one with an unknown control. After the first, calls of
// Release and Close do nothing.
func (s *Session) Release() {
	s.end(nil, false)
}

// Close unbinds and closes the session, for when state is left on it.
func (s *Session) Close() {
	s.end(nil, true)
}

func (s *Session) begin() (*slot, *Error) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	switch s.state {
	case sessionTimedOut:
		return nil, failure(Lost, "an earlier operation on it timed out")
	case sessionLost:
		return nil, s.loss
	case sessionReleased:
		return nil, failure(Closed, "it has been released")
	}
	s.running++
	return s.slot, nil
}

// conclude notes what an operation has left on the session.
func (s *Session) conclude(r Request, op traits, response ldapwire.Message, err *Error) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	s.running--
	if s.state >= sessionLost {
		return
	}
	if err != nil && err.Kind == Timeout {
		s.state = sessionTimedOut
	}
	extended, _ := r.Op.(*ldapwire.ExtendedRequest)
	answer, _ := response.Op.(*ldapwire.ExtendedResponse)
	switch {
	case err != nil && !err.Sent:
	case extended != nil && extended.Name == ldapext.OIDTxnStart && answer != nil:
		if answer.Code == ldapwire.Success {
			s.transactions = append(s.transactions, string(answer.Value))
		}
	case extended != nil && extended.Name == ldapext.OIDTxnEnd:
		end, _ := ldapext.DecodeTxnEnd(extended.Value) // a server refuses a malformed one
		if i := slices.Index(s.transactions, end.ID); i >= 0 && ldapext.EndedTxn(r.Controls, response.Op) {
			s.transactions = slices.Delete(s.transactions, i, i+1)
		}
	case op.leavesState: // as does a Start Transaction that has no answer
		s.slot.drain()
	}
}

// end gives the slot back, and tells the holder. loss is nil unless the session
// was lost.
func (s *Session) end(loss *Error, discard bool) {
	s.pool.mu.Lock()
	slot, onEnd := s.slot, s.onEnd
	if loss == nil {
		s.state = sessionReleased
	} else if slot != nil {
		s.state, s.loss = sessionLost, loss.withSent(false)
	}
	if slot != nil {
		s.slot, slot.pin = nil, nil
		slot.conn.setOnNotice(nil)
	}
	discard = discard || s.running > 0 || len(s.transactions) > 0
	s.pool.mu.Unlock()
	if slot == nil {
		<-s.ended
		return
	}
	defer close(s.ended)
	s.pool.release(slot, discard)
	if onEnd != nil {
		onEnd()
	}
}
