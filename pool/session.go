package pool

import (
	"context"

	"golang.org/x/sync/semaphore"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// A Session is one LDAP session that a caller has to itself, for state that
// lives on a connection: a paged search, or a transaction. It is never bound
// again, aged out or moved to another upstream, and heartbeats keep it alive.
// End it with Release or Close.
type Session struct {
	pool     *Pool
	slot     *slot
	inFlight *semaphore.Weighted

	// Guarded by the pool's mutex.
	running      int
	transactions int
	timedOut     bool
	ended        bool
}

// Pin takes a session of id out of the pool. It counts against the caps.
func (p *Pool) Pin(ctx context.Context, id Identity) (*Session, error) {
	for retried := false; ; retried = true {
		s, err := p.acquire(ctx, id, true)
		if err != nil {
			return nil, err
		}
		if err = s.conn.failure(); err == nil {
			p.mu.Lock()
			defer p.mu.Unlock()
			s.pinned = true
			return &Session{pool: p, slot: s, inFlight: semaphore.NewWeighted(maxInFlight)}, nil
		}
		p.blame(s, err)
		p.release(s, true)
		if retried {
			return nil, err
		}
	}
}

// Do is like [Pool.Do], but never retries. It may be called concurrently. While
// an Each is blocked the session's other operations may be too, so Each must not
// wait for one of them.
func (s *Session) Do(ctx context.Context, r Request) (ldapwire.Message, error) {
	op, err := classify(r.Op)
	if err != nil {
		return ldapwire.Message{}, err
	}
	// The operations ahead bound this wait, by their own time-outs.
	if s.inFlight.Acquire(ctx, 1) != nil {
		return ldapwire.Message{}, canceled(ctx)
	}
	defer s.inFlight.Release(1)
	if err = s.begin(); err != nil {
		return ldapwire.Message{}, err
	}
	var response ldapwire.Message
	defer func() { s.conclude(r.Op, op, response, err) }()
	if response, err = s.slot.conn.do(ctx, r, true, &progress{}); err != nil {
		s.pool.blame(s.slot, err)
	}
	return response, err.orNil()
}

// Release returns the session to the pool. It is closed instead if it is broken,
// has operations running, or is in a transaction. After the first, calls of
// Release and Close do nothing.
func (s *Session) Release() {
	s.end(false)
}

// Close unbinds and closes the session, for when state is left on it.
func (s *Session) Close() {
	s.end(true)
}

func (s *Session) begin() *Error {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	switch {
	case s.ended:
		return failure(Closed, "it has been released")
	case s.timedOut:
		return failure(Lost, "an earlier operation on it timed out")
	}
	s.running++
	return nil
}

// conclude notes what an operation has left on the session.
func (s *Session) conclude(request ldapwire.Op, op traits, response ldapwire.Message, err *Error) {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	s.running--
	s.timedOut = s.timedOut || err != nil && err.Kind == Timeout
	if s.ended {
		return
	}
	extended, _ := request.(*ldapwire.ExtendedRequest)
	answer, _ := response.Op.(ldapwire.Response)
	switch {
	case extended == nil:
	case extended.Name == ldapext.OIDTxnStart:
		if answer == nil || answer.Outcome().Code == ldapwire.Success {
			s.transactions++
		}
	case extended.Name == ldapext.OIDTxnEnd:
		// After a failure the transaction may be over, or the request may have named another.
		if answer != nil && answer.Outcome().Code == ldapwire.Success {
			s.transactions--
		}
	case op.spoils:
		s.slot.retired = true
	}
}

func (s *Session) end(spoiled bool) {
	s.pool.mu.Lock()
	ended := s.ended
	s.ended = true
	spoiled = spoiled || s.running > 0 || s.transactions != 0
	s.pool.mu.Unlock()
	if !ended {
		s.pool.release(s.slot, spoiled)
	}
}
