package batch

import (
	"context"
	"sync"

	"github.com/udgate/udgate/internal/quota"
)

const (
	// smallResponse is charged to nobody, so that a small request always gets its
	// answer. The limit on connections bounds it.
	smallResponse = 16 << 10
	// aheadCost is for the goroutine and the small response of an operation that
	// runs before its turn in a parallel batch.
	aheadCost = 32 << 10
	// step is how much is paid beyond what is needed, to spare the budget's lock.
	step = 16 << 10
	// mostSurplus is how much may stay paid for after it has been given back.
	mostSurplus = 4 << 20
)

// A room is the memory of one operation's response, from the server's messages to
// their DSML. It is the pool.Memory of the operation, and draws on its reply's claim.
type room struct {
	ctx   context.Context
	batch *run

	mu    sync.Mutex
	rules roomRules
	used  int
	paid  int // to the reply's claim, and to ahead as far as that has room
	peak  int // the most that was used or asked for

	ahead     *quota.Claim // unless the operation has its turn
	aheadPaid int
	stream    *quota.Claim // while it may keep the server waiting
	interrupt func()       // ends a Take
	closed    bool
}

// roomRules say what happens when a response finds no room.
type roomRules int

const (
	// waitForRoom is for a request that must not be sent twice.
	waitForRoom roomRules = iota
	// waitAsStream is for a search that cannot be sent again. It may keep the
	// server waiting only as one of the streamed searches.
	waitAsStream
	// repeatLater is for a search that is dropped, and sent again when there is room.
	repeatLater
)

func (r *room) setRules(rules roomRules) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.rules = rules
}

// shortfall returns what must be paid before n more can be used. It needs r.mu.
func (r *room) shortfall(n int) int {
	r.peak = max(r.peak, r.used+n)
	if short := r.used + n - r.paid - smallResponse; short > 0 {
		return short + step
	}
	return 0
}

// TryTake is for the pool, and for the operation's DSML.
func (r *room) TryTake(n int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	short := r.shortfall(n)
	if r.closed || short > 0 && !r.tryPay(short, r.ahead != nil && r.rules == repeatLater) {
		return false
	}
	r.used += n
	return true
}

// tryPay needs r.mu.
func (r *room) tryPay(n int, ahead bool) bool {
	if ahead && !r.ahead.TryTake(n) {
		return false
	}
	paid := r.batch.job.Reply.Claim().TryTake(n)
	switch {
	case paid && ahead:
		r.aheadPaid += n
	case ahead:
		r.ahead.Give(n)
	}
	if paid {
		r.paid += n
	}
	return paid
}

// Take is for the pool. Only an operation that has its turn may wait, since the
// room that it waits for may be held by those that wait for it.
func (r *room) Take(n int) bool {
	ctx, cancel := context.WithCancel(r.ctx)
	defer cancel()
	r.mu.Lock()
	rules, short := r.rules, r.shortfall(n)
	mayWait := !r.closed && r.ahead == nil && rules != repeatLater
	r.interrupt = cancel
	r.mu.Unlock()
	if !mayWait || rules == waitAsStream && !r.tryStream() || r.pay(ctx, short) != nil {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.used += n
	return true
}

// pay waits until n more are paid for.
func (r *room) pay(ctx context.Context, n int) error {
	claim := r.batch.job.Reply.Claim()
	if err := claim.Take(ctx, n); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		claim.Give(n)
		return quota.ErrClosed
	}
	r.paid += n
	return nil
}

// Give is for the pool, and for the operation's DSML.
func (r *room) Give(n int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.used -= n
	if r.paid-r.used > mostSurplus {
		r.keep(r.used + mostSurplus/2)
	}
}

// keep gives back all but n of what has been paid. It needs r.mu.
func (r *room) keep(n int) {
	if r.paid > n {
		r.batch.job.Reply.Claim().Give(r.paid - n)
		r.paid = n
	}
	if r.aheadPaid > n {
		r.ahead.Give(r.aheadPaid - n)
		r.aheadPaid = n
	}
}

// runAhead pays for an operation to start before its turn, with n set aside for its
// response. It reports false if the operation must wait for its turn.
func (r *room) runAhead(n int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ahead = new(r.batch.runner.Ahead.Claim(string(r.batch.job.Caller)))
	if !r.tryPay(aheadCost+n, true) {
		return false
	}
	r.used += aheadCost // in which its small response is paid for
	return true
}

// reachTurn notes that the operation no longer runs ahead.
func (r *room) reachTurn() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.endAhead()
}

func (r *room) endAhead() {
	if r.ahead != nil {
		r.ahead.Release()
		r.ahead, r.aheadPaid = nil, 0
	}
}

// tryStream reports whether the operation is, or can now be, a streamed search.
func (r *room) tryStream() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.stream != nil || r.closed {
		return !r.closed
	}
	stream := new(r.batch.runner.Streams.Claim(string(r.batch.job.Caller)))
	if !stream.TryTake(1) {
		stream.Release()
		return false
	}
	r.stream = stream
	return true
}

// awaitStream waits until the operation is a streamed search.
func (r *room) awaitStream() error {
	stream := new(r.batch.runner.Streams.Claim(string(r.batch.job.Caller)))
	if err := r.batch.job.Reply.Claim().While(func() error { return stream.Take(r.ctx, 1) }); err != nil {
		stream.Release()
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stream = stream
	return nil
}

// serverDone gives back what was only for a request on the server, and returns
// the most that its response has needed.
func (r *room) serverDone() (peak int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.endStream()
	r.keep(r.used)
	return r.peak
}

func (r *room) endStream() {
	if r.interrupt != nil {
		r.interrupt()
	}
	if r.stream != nil {
		r.stream.Release()
		r.stream = nil
	}
}

// close gives everything back.
func (r *room) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	r.endStream()
	r.keep(0)
	r.endAhead()
}
