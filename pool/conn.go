package pool

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/udgate/udgate/ldapwire"
)

// closeTimeout is how long a server gets to take an Unbind and close.
const closeTimeout = time.Second

// A conn is one bound LDAP session, on which many calls may run at once. A
// reader and a writer own the socket, so a caller never blocks on it.
type conn struct {
	*wire
	upstream *upstream
	config   *Config

	bindControls []ldapwire.Control                   // of the response to its Bind
	rootDSE      atomic.Pointer[[]ldapwire.Attribute] // nil until it has been read

	flush chan struct{} // tells the writer that out or err has changed
	ended chan struct{} // closed when err is set

	arriving arrival // the reader's own

	mu    sync.Mutex
	calls map[int32]*call // those that await their final response
	spoke bool            // a message has come since the pool last asked
	err   *Error          // why the session ended, or nil

	onNotice func(*ldapwire.ExtendedResponse) // may be nil

	out     []byte        // messages that the writer has yet to take
	taken   int64         // bytes that it has taken, ever
	drained chan struct{} // closed when it takes out; nil if nobody waits for that

	resume    sync.Cond // wakes a paused reader
	paused    bool      // the reader waits for a slow caller
	resumedAt time.Time
}

func newConn(w *wire, u *upstream) *conn {
	c := &conn{
		wire: w, upstream: u, config: u.config,
		flush: make(chan struct{}, 1), ended: make(chan struct{}), calls: map[int32]*call{},
	}
	c.resume.L = &c.mu
	return c
}

// run serves the session until its socket is closed, and returns why it ended.
func (c *conn) run() *Error {
	var writer sync.WaitGroup
	writer.Go(c.writeLoop)
	c.fail(c.readLoop())
	writer.Wait()
	return c.failure()
}

// failure returns why the session ended, or nil while it lasts.
func (c *conn) failure() *Error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

// fail ends a broken session. What the writer had not taken is never sent.
func (c *conn) fail(err *Error) {
	c.mu.Lock()
	c.end(err, c.taken)
	c.out = nil
	c.mu.Unlock()
	_ = c.socket.Close()
}

// close ends the session in good order: what is queued goes out, and then an
// Unbind. It does not block.
func (c *conn) close(reason *Error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return
	}
	c.enqueue(&ldapwire.UnbindRequest{}, nil)
	c.end(reason, c.taken+int64(len(c.out)))
	// The reader stays until the server closes. Closing first, with responses
	// unread, would reset the connection and could lose an Abandon.
	_ = c.socket.SetReadDeadline(time.Now().Add(closeTimeout))
}

// end fails every call. Those that start within the first sent bytes of the
// stream may have reached the server. It needs c.mu.
func (c *conn) end(err *Error, sent int64) {
	if c.err != nil {
		return
	}
	c.err = err
	for _, call := range c.calls {
		c.finish(call, err.withSent(call.offset < sent))
	}
	close(c.ended)
	signal(c.flush)
}

// signal wakes the receiver of a channel of capacity 1, now or when it next looks.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
