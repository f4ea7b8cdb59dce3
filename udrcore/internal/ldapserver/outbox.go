package ldapserver

import (
	"net"
	"runtime"
	"sync"
	"time"

	"github.com/udgate/udgate/ldapwire"
)

const (
	// flushSize is how much of a search's result is gathered for one write.
	flushSize = 32 << 10
	// keptSize is the largest buffer that a session holds on to.
	keptSize = 4 * flushSize
)

// outbox puts a session's messages on the wire. While one goroutine writes,
// others add to the next write, so a busy session makes few system calls. A
// client that does not read holds up only its own operations.
type outbox struct {
	conn    net.Conn // replaced only while nothing is being sent
	timeout time.Duration
	onError func()
	crowded func() bool // other operations are running

	mu      sync.Mutex
	taken   sync.Cond // pending was emptied, or writing has ended
	pending []byte
	spare   []byte
	due     bool // pending is to be written without waiting for more
	writing bool
	err     error
}

func newOutbox(conn net.Conn, timeout time.Duration, onError func(), crowded func() bool) *outbox {
	o := &outbox{conn: conn, timeout: timeout, onError: onError, crowded: crowded}
	o.taken.L = &o.mu
	return o
}

// send sees to it that m, and all before it, is written.
func (o *outbox) send(m ldapwire.Message) error { return o.add(m, true) }

// gather is send for a message that another is sure to follow.
func (o *outbox) gather(m ldapwire.Message) error { return o.add(m, false) }

func (o *outbox) add(m ldapwire.Message, due bool) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.writing && len(o.pending) >= flushSize {
		o.taken.Wait()
	}
	if o.err != nil {
		return o.err
	}
	o.pending = m.Append(o.pending)
	o.due = o.due || due || !o.writing && len(o.pending) >= flushSize
	if !o.writing {
		o.writeDue()
	}
	return o.err
}

// writeDue needs o.mu, and releases it during each write. It leaves gathered
// messages to their sender, or a long search could keep the caller here.
func (o *outbox) writeDue() {
	o.writing = true
	if o.crowded() {
		// Operations that are ready to run get to add their responses to this write.
		o.mu.Unlock()
		runtime.Gosched()
		o.mu.Lock()
	}
	for o.due && o.err == nil {
		data := o.pending
		o.pending, o.spare, o.due = o.spare, nil, false
		o.taken.Broadcast()
		o.mu.Unlock()
		err := o.write(data)
		o.mu.Lock()
		if o.err = err; cap(data) <= keptSize {
			o.spare = data[:0]
		}
	}
	o.writing = false
	o.taken.Broadcast()
}

// write gives each part of data the whole time-out, so that a client is cut off
// for making no progress, and not for the size of an entry.
func (o *outbox) write(data []byte) (err error) {
	for len(data) > 0 && err == nil {
		part := data[:min(len(data), keptSize)]
		if err = o.conn.SetWriteDeadline(time.Now().Add(o.timeout)); err == nil {
			_, err = o.conn.Write(part)
		}
		data = data[len(part):]
	}
	if err != nil {
		o.onError()
	}
	return err
}

// switchTo sends all later messages over conn.
func (o *outbox) switchTo(conn net.Conn) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.writing {
		o.taken.Wait()
	}
	o.conn = conn
}
