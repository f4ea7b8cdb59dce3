package node

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"

	"github.com/udgate/udgate/internal/quota"
)

// A fairListener divides an HTTP server's connections among its callers, and the
// memory of their requests' headers. It lies below TLS.
type fairListener struct {
	net.Listener
	secured bool
	places  *quota.Connections
	headers *quota.Budget
}

func newFairListener(l net.Listener, secured bool, maxConnections int) *fairListener {
	return &fairListener{
		Listener: l, secured: secured,
		places: quota.NewConnections("connections", maxConnections), headers: quota.New("header_bytes", heldHeaders),
	}
}

func (l *fairListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		remote := conn.RemoteAddr().String()
		c := &fairConn{TCPConn: conn.(*net.TCPConn), header: headerMeter{budget: l.headers, from: remote, secured: l.secured}}
		c.life, c.end = context.WithCancel(context.Background())
		if c.place = l.places.Admit(remote, c.evict); c.place != nil {
			return c, nil
		}
		c.evict()
	}
}

// A fairConn is a connection of a fairListener.
type fairConn struct {
	*net.TCPConn
	place  *quota.Connection
	header headerMeter
	life   context.Context
	end    context.CancelFunc
}

// Read holds a large header back while its address has no room for it.
func (c *fairConn) Read(p []byte) (int, error) {
	n, err := c.TCPConn.Read(p)
	if err := c.header.pay(c.life, p[:n]); err != nil {
		return 0, &net.OpError{Op: "read", Net: "tcp", Err: err}
	}
	return n, err
}

// enter follows the server's state. It is a handler that charges the connection to
// the caller that it has authenticated.
func (c *fairConn) enter(state http.ConnState) {
	switch state {
	case http.StateIdle:
		c.header.reset()
		c.place.Discharge()
	case http.StateClosed, http.StateHijacked:
		c.header.reset()
		c.place.Leave()
		c.end()
	}
}

func (c *fairConn) evict() {
	c.end()
	_ = c.Close() // the server's next read or write finds it so
}

// fairConnOf returns nil for a connection of another listener.
func fairConnOf(conn net.Conn) *fairConn {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	c, _ := conn.(*fairConn)
	return c
}

type fairConnKey struct{}

// followConnections has a server tell its fair connections what becomes of them.
func followConnections(server *http.Server) {
	server.ConnState = func(conn net.Conn, state http.ConnState) {
		if c := fairConnOf(conn); c != nil {
			c.enter(state)
		}
	}
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		if c := fairConnOf(conn); c != nil {
			ctx = context.WithValue(quota.WithConnection(ctx, c.place), fairConnKey{}, c)
		}
		return withVerification(ctx, conn)
	}
	next := server.Handler
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if c, ok := r.Context().Value(fairConnKey{}).(*fairConn); ok {
			c.header.settle(r)
		}
		next.ServeHTTP(w, r)
	})
}
