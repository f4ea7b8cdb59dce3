package pool

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"runtime"
	"time"

	"github.com/udgate/udgate/ldapwire"
)

const (
	// maxBacklog is how many bytes may await the writer before callers wait too.
	maxBacklog = 1 << 20
	// maxKeptBuffer keeps one large request from holding memory for a session's life.
	maxKeptBuffer = 64 << 10
	// busyGap is the time between writes below which a session counts as under load.
	busyGap = 300 * time.Microsecond
)

// send queues a call's request, waiting first while the server is not reading.
func (c *conn) send(ctx context.Context, call *call, controls []ldapwire.Control) *Error {
	for {
		drained, err := c.trySend(call, controls)
		if drained == nil {
			return err
		}
		select {
		case <-drained:
		case <-c.ended: // at the latest when the writer's deadline passes
		case <-ctx.Done():
			return canceled(ctx)
		}
	}
}

// trySend queues the request, or returns a channel to wait on before trying again.
func (c *conn) trySend(call *call, controls []ldapwire.Control) (<-chan struct{}, *Error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil, c.err
	}
	backlog := len(c.out)
	if backlog > maxBacklog {
		if c.drained == nil {
			c.drained = make(chan struct{})
		}
		return c.drained, nil
	}
	if err := c.enqueueBounded(call.request, controls); err != nil {
		return nil, err
	}
	call.id, call.offset = c.lastID, c.taken+int64(backlog)
	c.calls[call.id] = call
	return nil, nil
}

// enqueueBounded is enqueue for what a caller supplied. A server would close the
// session, and fail its other callers, over a message that is too large.
func (c *conn) enqueueBounded(op ldapwire.Op, controls []ldapwire.Control) *Error {
	backlog := len(c.out)
	c.enqueue(op, controls)
	if size := len(c.out) - backlog; size > c.config.MaxMessageSize {
		c.out = bytes.Clone(c.out[:backlog]) // lets go of the large buffer
		return failure(TooLarge, "it has %d bytes, and pool.max_message_size is %d", size, c.config.MaxMessageSize)
	}
	return nil
}

// enqueue gives a message the next free ID and leaves it for the writer. It needs c.mu.
func (c *conn) enqueue(op ldapwire.Op, controls []ldapwire.Control) {
	c.lastID = c.lastID%math.MaxInt32 + 1
	for c.calls[c.lastID] != nil {
		c.lastID = c.lastID%math.MaxInt32 + 1
	}
	c.out = ldapwire.Message{ID: c.lastID, Op: op, Controls: controls}.Append(c.out)
	signal(c.flush)
}

// writeLoop writes all that is queued in one system call, again and again.
func (c *conn) writeLoop() {
	var batch []byte
	var wrote time.Time
	for last := false; !last; {
		<-c.flush
		// Under load, callers that are ready to run get to add their requests to
		// this write. Otherwise to yield would only wake a thread for nothing.
		now := time.Now()
		if now.Sub(wrote) < busyGap {
			runtime.Gosched()
		}
		wrote = now
		if batch, last = c.takeBatch(batch[:0]); len(batch) == 0 {
			continue
		}
		_ = c.socket.SetWriteDeadline(now.Add(c.config.ResponseTimeout))
		if _, err := c.stream.Write(batch); err != nil {
			c.fail(c.writeFailure(err))
			return
		}
		if cap(batch) > maxKeptBuffer {
			batch = nil
		}
	}
	// Some servers close on the end of input, rather than on Unbind.
	if half, ok := c.stream.(interface{ CloseWrite() error }); ok {
		_ = half.CloseWrite()
	}
}

// takeBatch swaps the queued bytes for an empty buffer. last is true once the
// session has ended.
func (c *conn) takeBatch(empty []byte) (batch []byte, last bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	batch, c.out = c.out, empty
	c.taken += int64(len(batch))
	if c.drained != nil {
		close(c.drained)
		c.drained = nil
	}
	return batch, c.err != nil
}

func (c *conn) writeFailure(err error) *Error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return failure(Timeout, "it did not read a request within pool.response_timeout (%v)", c.config.ResponseTimeout)
	}
	return &Error{Kind: Lost, Err: err}
}
