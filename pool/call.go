package pool

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/udgate/udgate/internal/wiretrace"
	"github.com/udgate/udgate/ldapwire"
)

// A call is one request on a conn, from sending to its final response. Once it
// is sent, the conn's mutex guards what changes.
type call struct {
	request ldapwire.Op
	streams bool          // the reader may wait for this caller
	memory  Memory        // may be nil
	limit   time.Duration // on the server's silence
	id      int32
	offset  int64 // where the request starts in the session's stream

	// A plain base search has one entry, with the result close behind. Holding
	// the entry until then saves a wake-up, and keeps the search fit to retry.
	holdsEntry bool
	heldAt     time.Time // zero unless the queue is that entry alone

	queue  []ldapwire.Message // for Each
	queued int                // the queue's size in bytes
	done   bool
	final  ldapwire.Message
	err    *Error

	// What the queue, the batch and the final response have taken of memory.
	queueCharge, batchCharge, finalCharge int

	// These outlive the call, for the next.
	wake    chan struct{}
	silence *time.Timer
	batch   []ldapwire.Message // what the caller took from the queue
}

var spareCalls = sync.Pool{New: func() any {
	silence := time.NewTimer(time.Hour)
	silence.Stop()
	return &call{wake: make(chan struct{}, 1), silence: silence}
}}

// A progress records what a request has done that a retry must not do again.
type progress struct {
	announced bool // Sent has been called
	delivered bool // Each has been called
}

// do runs a request. If streams is set, a slow Each holds up the whole session.
func (c *conn) do(ctx context.Context, r Request, streams bool, made *progress) (ldapwire.Message, *Error) {
	if ctx.Err() != nil {
		return ldapwire.Message{}, canceled(ctx)
	}
	if err := c.approve(ctx, r); err != nil {
		return ldapwire.Message{}, err
	}
	if err := c.addSupported(ctx, &r); err != nil {
		return ldapwire.Message{}, err
	}
	call := spareCalls.Get().(*call)
	call.limit = patience(r, c.config.ResponseTimeout)
	call.request, call.streams, call.memory = r.Op, streams, r.Memory
	// A control can make a search persist, and then its entry must not wait.
	if search, ok := r.Op.(*ldapwire.SearchRequest); ok && len(r.Controls) == 0 {
		call.holdsEntry = search.Scope == ldapwire.ScopeBaseObject
	}
	defer c.recycle(call)
	if err := c.send(ctx, call, r.Controls); err != nil {
		return ldapwire.Message{}, err
	}
	if streams {
		// The Abandon must not wait for an Each that is blocked.
		id := call.id
		defer context.AfterFunc(ctx, func() { c.abandon(id, canceled(ctx)) })()
	}
	observe := wiretrace.Observer(ctx)
	if observe != nil {
		observe(ldapwire.Message{ID: call.id, Op: r.Op, Controls: r.Controls})
	}
	if r.Sent != nil && !made.announced {
		made.announced = true
		r.Sent()
	}
	response, err := c.await(ctx, call, r.Each, made)
	if observe != nil && err == nil {
		observe(response)
	}
	return response, err
}

// await passes a call's responses to each, until the last.
func (c *conn) await(ctx context.Context, call *call, each func(ldapwire.Message) error, made *progress) (ldapwire.Message, *Error) {
	limit := call.limit
	call.silence.Reset(limit)
	for {
		select {
		case <-call.wake:
		case <-ctx.Done():
			// If the answer came first it stands: the outcome of a write is worth knowing.
			c.abandon(call.id, canceled(ctx))
		case <-call.silence.C:
			c.expire(call, limit)
		}
		done := c.collect(call)
		if err := passOn(ctx, call.batch, each, made); err != nil {
			c.abandon(call.id, err)
			return ldapwire.Message{}, err.withSent(true)
		}
		if done {
			call.finalCharge = 0 // it passes to the caller
			return call.final, call.err
		}
		if len(call.batch) > 0 {
			c.dropBatch(call)
			call.silence.Reset(limit)
		}
	}
}

func passOn(ctx context.Context, batch []ldapwire.Message, each func(ldapwire.Message) error, made *progress) *Error {
	if each == nil {
		return nil
	}
	for _, m := range batch {
		if ctx.Err() != nil {
			return canceled(ctx)
		}
		made.delivered = true
		if err := each(m); err != nil {
			return &Error{Kind: Canceled, Err: err}
		}
	}
	return nil
}

// collect moves the call's queue to its batch, and reports whether that is all.
func (c *conn) collect(call *call) (done bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if answered := call.done && call.err == nil; answered || call.heldAt.IsZero() {
		call.batch, call.queue, call.queued = call.queue, call.batch, 0
		call.batchCharge, call.queueCharge = call.queueCharge, 0
		c.resume.Signal()
	}
	return call.done
}

// dropBatch lets go of the responses that Each has had.
func (c *conn) dropBatch(call *call) {
	clear(call.batch)
	call.batch = call.batch[:0]
	if call.memory == nil {
		return
	}
	call.memory.Give(call.batchCharge)
	c.mu.Lock()
	defer c.mu.Unlock()
	call.batchCharge = 0
	c.resume.Signal()
}

// expire abandons a call whose timer has fired, unless the server was not
// really silent for that long.
func (c *conn) expire(call *call, limit time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	left := limit - min(time.Since(call.heldAt), time.Since(c.resumedAt))
	switch {
	case c.paused, len(call.queue) > 0 && call.heldAt.IsZero():
		call.silence.Reset(limit)
	case left > 0:
		call.silence.Reset(left)
	case limit > c.config.ResponseTimeout:
		c.abandonLocked(call, failure(Timeout, "it was silent for %v, which is past the search's own time limit", limit))
	default:
		c.abandonLocked(call, failure(Timeout, "it was silent for pool.response_timeout (%v)", limit))
	}
}

// abandon ends the call with the given ID, if it is still running.
func (c *conn) abandon(id int32, reason *Error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if call := c.calls[id]; call != nil {
		c.abandonLocked(call, reason)
	}
}

// RFC 4511 §4.11: Abandon has no response, so the call ends here.
func (c *conn) abandonLocked(call *call, reason *Error) {
	if call.done {
		return
	}
	request := &ldapwire.AbandonRequest{MessageID: call.id}
	if cause, _ := errors.AsType[*Abandon](reason.Err); cause == nil || c.enqueueBounded(request, cause.Controls) != nil {
		c.enqueue(request, nil)
	}
	c.finish(call, reason.withSent(true))
}

// recycle keeps a call's channel, timer and slices for the next.
func (c *conn) recycle(used *call) {
	used.silence.Stop()
	c.mu.Lock()
	if c.calls[used.id] == used {
		c.abandonLocked(used, failure(Canceled, "the caller panicked"))
	}
	c.mu.Unlock()
	if charge := used.queueCharge + used.batchCharge + used.finalCharge; charge > 0 {
		used.memory.Give(charge)
	}
	select {
	case <-used.wake:
	default:
	}
	clear(used.queue)
	clear(used.batch)
	*used = call{wake: used.wake, silence: used.silence, queue: used.queue[:0], batch: used.batch[:0]}
	spareCalls.Put(used)
}
