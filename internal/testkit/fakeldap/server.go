package fakeldap

import (
	"net"
	"slices"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// A Server listens on loopback until its test ends.
type Server struct {
	Addr, URL string

	running sync.WaitGroup

	mu       sync.Mutex
	handler  Handler
	listener net.Listener
	conns    []*Conn
	received []*Request
}

// Start starts a server. With a nil handler, every request succeeds.
func Start(t testing.TB, handler Handler) *Server {
	t.Helper()
	addr := testenv.FreeAddr(t)
	s := &Server{Addr: addr, URL: "ldap://" + addr, handler: handler}
	s.Restart(t)
	t.Cleanup(s.Stop)
	return s
}

// Handle replaces the handler, for open connections too.
func (s *Server) Handle(handler Handler) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.handler = handler
}

// Stop closes the listener and every connection, and waits for the handlers.
func (s *Server) Stop() {
	s.mu.Lock()
	if s.listener != nil {
		_ = s.listener.Close()
		s.listener = nil
	}
	s.mu.Unlock()
	for _, c := range s.Conns() {
		c.Close()
	}
	s.running.Wait()
}

// Restart listens again after Stop, on the same address.
func (s *Server) Restart(t testing.TB) {
	t.Helper()
	listener, err := net.Listen("tcp", s.Addr)
	if err != nil {
		t.Fatal(err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listener = listener
	s.running.Go(func() { s.accept(listener) })
}

// Conns returns every connection accepted so far, open or not, oldest first.
func (s *Server) Conns() []*Conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.conns)
}

// Open counts the open connections that have sent a Bind, which leaves out
// those of health probes.
func (s *Server) Open() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	open := 0
	for _, c := range s.conns {
		if c.bound && !c.Closed() {
			open++
		}
	}
	return open
}

// Received returns every request so far, in order of arrival.
func (s *Server) Received() []*Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.received)
}

// Operations returns the requests so far, without Binds, Unbinds and probes.
func (s *Server) Operations() []*Request {
	return slices.DeleteFunc(s.Received(), (*Request).housekeeping)
}

// Only returns the requests whose operation is a T.
func Only[T ldapwire.Op](requests []*Request) []*Request {
	return slices.DeleteFunc(slices.Clone(requests), func(r *Request) bool {
		_, ok := r.Op.(T)
		return !ok
	})
}

func (s *Server) accept(listener net.Listener) {
	for {
		socket, err := listener.Accept()
		if err != nil {
			return
		}
		c := &Conn{server: s, socket: socket, done: make(chan struct{})}
		s.mu.Lock()
		s.conns = append(s.conns, c)
		if s.listener != listener {
			c.Close()
		}
		s.mu.Unlock()
		s.running.Go(c.serve)
	}
}

// record notes a request, and returns the handler for it.
func (s *Server) record(r *Request) Handler {
	s.mu.Lock()
	defer s.mu.Unlock()
	if bind, ok := r.Op.(*ldapwire.BindRequest); ok {
		r.Conn.bound, r.Conn.name = true, bind.Name
	}
	r.BoundAs = r.Conn.name
	s.received = append(s.received, r)
	if s.handler == nil {
		return Succeed
	}
	return s.handler
}
