package batch

import (
	"context"
	"net/http"
	"sync"
	"sync/atomic"

	"go.uber.org/zap"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/pins"
	"github.com/udgate/udgate/gateway/internal/record"
	"github.com/udgate/udgate/gateway/internal/reply"
	"github.com/udgate/udgate/gateway/internal/sealing"
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// A Runner runs the batches of all callers.
type Runner struct {
	// Streams counts the searches that may keep the server waiting for a client.
	Streams *quota.Budget
	// Ahead is the part of the replies' memory that operations may take before
	// their turn. It leaves the rest to those that they are waiting for.
	Ahead *quota.Budget

	parallel int
	log      *zap.Logger
	running  running
	// shutdowns has, for each *http.Server, a context that ends when it begins to shut down.
	shutdowns sync.Map
}

// Limits bound what batches use.
type Limits struct {
	Parallel int // operations of one batch at once
	Streams  int // streamed searches of one caller
	Replies  int // bytes of one caller's replies
}

// NewRunner returns a runner that has run nothing.
func NewRunner(limits Limits, log *zap.Logger) *Runner {
	return &Runner{
		// Streams are so few that an eighth would be no reserve.
		Streams:  quota.WithReserve("streamed_searches", limits.Streams, limits.Streams),
		Ahead:    quota.New("read_ahead_bytes", limits.Replies/4),
		parallel: limits.Parallel, log: log, running: running{byKey: map[runningKey][]*operation{}},
	}
}

// A Job is a batch that has been admitted, and all that its run may use.
type Job struct {
	Batch  *dsml.Batch
	Atomic bool
	// Ping is set for an empty batch that is to show whether the server is there.
	Ping bool

	Caller caller.Key
	// Share is nil for a batch that has only abandonRequests.
	Share  *caller.Share
	Route  *pins.Route
	Opener sealing.Opener
	// BindControls are those of the response to the caller's Bind.
	BindControls []ldapwire.Control
	// Reply has begun, and is left open.
	Reply  *reply.Reply
	Record *record.Request
}

// A run is the state of one Job.
type run struct {
	job    Job
	runner *Runner

	firstWithID map[string]int                  // built for the first abandonRequest
	failed      atomic.Bool                     // an operation has failed
	limit       atomic.Pointer[outcome.Failure] // why no further operation may start
	principals  sync.Map                        // the values of searches' own proxy controls, as which an entry has been found
}

// Run answers every request of the job that is to be answered. It returns false
// if the batch's authRequest failed, so that none of them ran.
func (runner *Runner) Run(ctx context.Context, job Job) (authorized bool) {
	b := &run{job: job, runner: runner}
	if job.Batch.Auth != nil {
		authorized, listening := b.authorize(ctx)
		if !authorized || !listening {
			return authorized
		}
	}
	switch {
	case job.Ping:
		b.ping(ctx)
	case job.Atomic:
		b.runAtomic(ctx)
	case job.Batch.Parallel:
		b.runParallel(ctx)
	default:
		b.runSequential(ctx)
	}
	return true
}

// brokenOff keeps a batch from looking complete to a client that has closed only
// its own side of the connection, and still reads.
var brokenOff = outcome.NotAttempted(http.StatusInternalServerError, "the HTTP request was canceled, or the client closed its side of the connection")

func (b *run) runSequential(ctx context.Context) {
	for i := range b.job.Batch.Requests {
		switch {
		case b.limit.Load() != nil:
			b.skip(i, b.limit.Load())
		case b.stopped() != nil:
			return
		case isAbandon(&b.job.Batch.Requests[i]):
			b.abandon(i)
		case ctx.Err() != nil:
			b.job.Reply.WriteFailure(b.job.Batch.Requests[i].RequestID, brokenOff)
			return
		default:
			b.newOperation(ctx, i).run()
		}
	}
}

var exited = outcome.NotAttempted(http.StatusInternalServerError, `another request failed, and onError is "exit"`)

// stopped returns why no further operation may start, or nil.
func (b *run) stopped() *outcome.Failure {
	if f := b.limit.Load(); f != nil {
		return f
	}
	if !b.job.Batch.Resume && b.failed.Load() {
		return exited
	}
	return nil
}

// skip says that a request was not run.
func (b *run) skip(index int, why *outcome.Failure) {
	if request := &b.job.Batch.Requests[index]; !isAbandon(request) {
		b.job.Reply.WriteFailure(request.RequestID, why)
	}
}

// ask sends a request of the gateway's own, whose response is short.
func (b *run) ask(ctx context.Context, op ldapwire.Op, controls []ldapwire.Control) outcome.Outcome {
	r := &room{ctx: ctx, batch: b}
	defer r.close()
	message, err := b.job.Route.Do(ctx, pool.Request{Op: op, Controls: controls, Memory: r})
	return outcome.Of(message, err, false)
}

// requireSuccess is for a step that the whole batch depends on. There a
// referral, which elsewhere is no failure, must not leave the status at 200.
func (b *run) requireSuccess(o outcome.Outcome) {
	if o.Status() == http.StatusOK && !o.Succeeded() {
		b.job.Reply.Note(http.StatusInternalServerError)
	}
}

// Refuse answers a batch that cannot start. As if each request had failed in
// turn, that is one errorResponse, or under onError="resume" one for each.
func Refuse(batch *dsml.Batch, to *reply.Reply, f *outcome.Failure) {
	if batch.Auth != nil {
		to.WriteFailure(batch.Auth.RequestID, f)
		return
	}
	answered := false
	for i := range batch.Requests {
		if isAbandon(&batch.Requests[i]) {
			continue
		}
		to.WriteFailure(batch.Requests[i].RequestID, f)
		answered = true
		if !batch.Resume || f.Status == http.StatusUnauthorized {
			break
		}
	}
	if !answered {
		to.WriteFailure(nil, f)
	}
}
