// Package inprocess connects a client and a server in one process. They speak
// their protocol as over loopback, without the system calls.
package inprocess

import (
	"context"
	"net"
	"sync"
)

// loopback is the address of both ends, so that rules about networks apply.
var loopback = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}

// A Listener is a net.Listener whose clients come through Dial.
type Listener struct {
	waiting chan net.Conn
	closed  chan struct{}
	once    sync.Once
}

// Listen returns a new listener.
func Listen() *Listener {
	return &Listener{waiting: make(chan net.Conn), closed: make(chan struct{})}
}

// Dial connects to the listener, whatever address it is given.
func (l *Listener) Dial(ctx context.Context, _, _ string) (net.Conn, error) {
	client, server := net.Pipe()
	select {
	case l.waiting <- conn{server}:
		return conn{client}, nil
	case <-l.closed:
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Accept waits for the next Dial.
func (l *Listener) Accept() (net.Conn, error) {
	select {
	case c := <-l.waiting:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

// Close refuses further clients.
func (l *Listener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

// Addr returns a loopback address with no port.
func (*Listener) Addr() net.Addr { return loopback }

type conn struct{ net.Conn }

func (conn) LocalAddr() net.Addr  { return loopback }
func (conn) RemoteAddr() net.Addr { return loopback }
