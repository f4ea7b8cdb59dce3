package ldapserver

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/follow"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// acceptPause is the wait after a failed accept, as when descriptors run out.
const acceptPause = 100 * time.Millisecond

var errShuttingDown = result.Errorf(ldapwire.Unavailable, "the UDR is shutting down")

// Config is what a server is made of. All but TLS must be set.
type Config struct {
	Directory *directory.Directory
	Feed      *follow.Feed
	Gate      *frontend.Gate
	Manage    manage.Step
	// TLS enables StartTLS.
	TLS    *tls.Config
	Logger *zap.Logger
	// AccessLog gets a line for each operation.
	AccessLog *zap.Logger

	MaxConnections           int
	MaxMessageSize           int
	MaxMessageSizeBeforeBind int
	MaxFilterDepth           int
	MaxTransactions          int
	MaxTransactionUpdates    int
	TransactionTimeout       time.Duration
	IdleTimeout              time.Duration
	WriteTimeout             time.Duration
}

// Server serves LDAP on any number of listeners.
type Server struct {
	Config
	shares  shares
	metrics metrics

	mu        sync.Mutex
	closing   bool
	listeners map[net.Listener]bool
	sessions  map[*session]bool
	running   sync.WaitGroup // sessions
}

// New returns a server that has no listener yet.
func New(config Config) *Server {
	shares := newShares(config)
	return &Server{Config: config, shares: shares, metrics: newMetrics(shares), listeners: map[net.Listener]bool{}, sessions: map[*session]bool{}}
}

// Serve accepts connections until Shutdown, and then returns nil. It closes l.
func (srv *Server) Serve(l net.Listener) error {
	defer l.Close()
	srv.mu.Lock()
	srv.listeners[l] = true
	srv.mu.Unlock()
	for srv.Ready() == nil {
		conn, err := l.Accept()
		switch {
		case err == nil:
			srv.admit(conn)
		case srv.Ready() != nil:
		case errors.Is(err, net.ErrClosed):
			return err
		default:
			srv.Logger.Error("cannot accept an LDAP connection", zap.Error(err))
			time.Sleep(acceptPause)
		}
	}
	return nil
}

// Ready returns an error once Shutdown has begun.
func (srv *Server) Ready() error {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if srv.closing {
		return errShuttingDown
	}
	return nil
}

func (srv *Server) admit(conn net.Conn) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if srv.closing {
		conn.Close()
		return
	}
	s := newSession(srv, conn)
	s.place = srv.shares.connections.Admit(conn.RemoteAddr().String(), s.evict)
	if s.place == nil {
		s.dismiss(srv.errConnections())
	} else {
		srv.sessions[s] = true
	}
	srv.running.Go(func() {
		s.serve()
		s.place.Leave()
		srv.mu.Lock()
		defer srv.mu.Unlock()
		delete(srv.sessions, s)
	})
}

// DismissRemoved ends the sessions of front ends that the gate no longer knows,
// once their running operations have been answered.
func (srv *Server) DismissRemoved() {
	roster := srv.Gate.Roster()
	srv.mu.Lock()
	defer srv.mu.Unlock()
	for s := range srv.sessions {
		s.mu.Lock()
		removed := s.bound != nil && roster.Current(s.bound) == nil
		s.mu.Unlock()
		if removed {
			s.dismiss(errRemoved)
		}
	}
}

// Shutdown lets running operations finish, and ends each session with a Notice
// of Disconnection. If ctx ends first it cancels them, and returns ctx's error.
func (srv *Server) Shutdown(ctx context.Context) error {
	srv.mu.Lock()
	srv.closing = true
	for l := range srv.listeners {
		l.Close()
	}
	for s := range srv.sessions {
		s.dismiss(errShuttingDown)
	}
	srv.mu.Unlock()

	notCut := context.AfterFunc(ctx, func() {
		srv.mu.Lock()
		defer srv.mu.Unlock()
		for s := range srv.sessions {
			s.interrupt(errShuttingDown)
		}
	})
	srv.running.Wait()
	if !notCut() {
		return ctx.Err()
	}
	return nil
}
