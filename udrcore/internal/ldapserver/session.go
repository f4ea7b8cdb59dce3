package ldapserver

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
)

const (
	// bindTimeout is the longest idle time of a session that is not bound.
	bindTimeout = time.Minute
	// lingerTime is how long input is discarded after a Notice of Disconnection.
	// To close with input unread would reset the connection, and lose the notice.
	lingerTime = 100 * time.Millisecond
	// noticeTime is how long a session that is interrupted has to take its notice.
	noticeTime = 500 * time.Millisecond
)

// session is one LDAP connection.
type session struct {
	*Server
	raw    net.Conn // as accepted: StartTLS wraps it for in and out
	from   netip.Addr
	ctx    context.Context
	cancel context.CancelFunc
	in     *inbox
	out    *outbox
	work   chan *operation // to a worker that is idle
	wide   chan struct{}   // a token for each search below its base that is reading

	place    *quota.Connection // nil if it was turned away
	arriving charge            // of the request that is being read

	mu       sync.Mutex
	finished sync.Cond          // an operation has left running
	bound    *frontend.Identity // written only by the reading goroutine
	running  map[int32]*operation
	active   int // operations that have yet to send their last response
	held     int // bytes of their requests
	spare    int // idle workers
	lastUsed time.Time
	idle     *time.Timer
	farewell error // why the server is ending the session
	// followers are the searches among active that have no end of their own.
	followers map[*operation]context.CancelCauseFunc
	rebinding bool // a Bind waits for the operations before it
	pages     []*pagedSearch
	txns      map[string]*transaction
}

func newSession(srv *Server, conn net.Conn) *session {
	s := &session{
		Server: srv, raw: conn, in: newInbox(conn), work: make(chan *operation), wide: make(chan struct{}, maxWideSearches),
		running: map[int32]*operation{}, followers: map[*operation]context.CancelCauseFunc{}, txns: map[string]*transaction{}, lastUsed: time.Now(),
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.out = newOutbox(conn, srv.WriteTimeout, s.cutOff, s.crowded)
	s.finished.L = &s.mu
	if address, ok := conn.RemoteAddr().(*net.TCPAddr); ok {
		s.from = address.AddrPort().Addr().Unmap()
	}
	return s
}

func (s *session) serve() {
	s.mu.Lock()
	s.idle = time.AfterFunc(min(s.IdleTimeout, bindTimeout), s.checkIdle)
	s.mu.Unlock()

	farewell := s.readLoop()
	s.arriving.release()
	s.cancel()
	s.awaitOperations(0)
	close(s.work)
	s.forget()
	s.mu.Lock()
	s.idle.Stop()
	s.mu.Unlock()
	if farewell != nil {
		s.sayFarewell(farewell)
	}
	s.out.conn.Close()
}

// readLoop returns the reason to give the client, or nil if it has left itself.
func (s *session) readLoop() error {
	admit := s.admitMessage
	for {
		s.in.MaxMessageSize, s.in.MaxFilterDepth = s.MaxMessageSize, s.MaxFilterDepth
		if s.bound == nil {
			s.in.MaxMessageSize = s.MaxMessageSizeBeforeBind
		}
		m, size, err := s.in.next(admit)
		switch {
		case errors.Is(err, ldapwire.ErrNoRoom):
			return cmp.Or(s.dismissal(), errNoRoom)
		case errors.Is(err, ldapwire.ErrMalformed), errors.Is(err, ldapwire.ErrLimit): // RFC 4511 §4.1.1
			return result.Errorf(ldapwire.ProtocolError, "%v", err)
		case err != nil:
			return s.dismissal()
		}
		if _, leaving := m.Op.(*ldapwire.UnbindRequest); leaving {
			return nil
		}
		if err := s.dispatch(m, size); err != nil {
			return err
		}
		s.arriving.release() // unless an operation has taken it over
		s.arriving = charge{}
	}
}

// sayFarewell sends the Notice of Disconnection (RFC 4511 §4.4.1).
func (s *session) sayFarewell(reason error) {
	s.Logger.Debug("ending an LDAP session", zap.Stringer("from", s.from), zap.Error(reason))
	if s.notify(ldapext.OIDNoticeOfDisconnection, reason, nil) == nil && s.raw.SetReadDeadline(time.Now().Add(lingerTime)) == nil {
		_, _ = io.Copy(io.Discard, s.out.conn) // it ends in a time-out, unless the client closes
	}
}

// notify sends an unsolicited notification (RFC 4511 §4.4).
func (s *session) notify(name string, reason error, value []byte) error {
	return s.out.send(ldapwire.Message{Op: &ldapwire.ExtendedResponse{Result: result.Of(reason), Name: name, Value: value}})
}

// dismiss ends the session once its running operations have been answered.
// Requests that come until then are refused with reason.
func (s *session) dismiss(reason error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.farewell == nil {
		s.farewell = reason
		s.endFollowers(reason)
		s.stopReadingIfDone()
	}
}

// interrupt is dismiss that does not wait for the operations, or for the client.
func (s *session) interrupt(reason error) {
	s.dismiss(reason)
	s.cancel()
	time.AfterFunc(noticeTime, s.cutOff)
}

// stopReadingIfDone needs s.mu.
func (s *session) stopReadingIfDone() {
	if s.farewell != nil && s.active == 0 {
		_ = s.raw.SetReadDeadline(time.Now()) // if that fails, so does the read
	}
}

// working counts the operations that will end by themselves. It needs s.mu.
func (s *session) working() int { return s.active - len(s.followers) }

func (s *session) crowded() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.working() > 1
}

func (s *session) dismissal() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.farewell
}

// cutOff ends the session at once, with no notice.
func (s *session) cutOff() {
	s.cancel()
	conn := s.raw
	if secured, ok := conn.(interface{ NetConn() net.Conn }); ok {
		conn = secured.NetConn() // closing TLS itself would write, and so could wait
	}
	conn.Close()
}

func (s *session) checkIdle() {
	s.mu.Lock()
	defer s.mu.Unlock()
	limit := s.IdleTimeout
	if s.bound == nil {
		limit = min(limit, bindTimeout)
	}
	left := limit - time.Since(s.lastUsed)
	switch {
	case s.ctx.Err() != nil || s.farewell != nil:
	case s.active > 0:
		s.idle.Reset(min(limit, bindTimeout))
	case left > 0:
		s.idle.Reset(min(left, bindTimeout))
	default:
		s.farewell = result.Errorf(ldapwire.Unavailable, "the session has been idle for %s", limit)
		s.stopReadingIfDone()
	}
}

// forget drops the session's transactions, without notice, and its paged searches.
func (s *session) forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pages = nil
	for id := range s.txns {
		s.removeTransaction(id).memory.Release()
		s.metrics.ended(txnAborted)
	}
}
