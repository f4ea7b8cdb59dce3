package batch

import (
	"context"
	"net/http"
	"sync/atomic"

	"go.uber.org/zap"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/pins"
	"github.com/udgate/udgate/gateway/internal/record"
	"github.com/udgate/udgate/gateway/internal/reply"
	"github.com/udgate/udgate/gateway/internal/sealing"
)

// A Runner runs the batches of all callers.
type Runner struct {
	parallel int
	log      *zap.Logger
	running  running
}

// NewRunner returns a runner whose parallel batches each have at most parallel
// operations running.
func NewRunner(parallel int, log *zap.Logger) *Runner {
	return &Runner{parallel: parallel, log: log, running: running{byKey: map[runningKey][]*operation{}}}
}

// A Job is a batch that has been admitted, and all that its run may use.
type Job struct {
	Batch  *dsml.Batch
	Atomic bool

	Caller caller.Key
	// Share is nil for a batch that has only abandonRequests.
	Share  *caller.Share
	Route  *pins.Route
	Opener sealing.Opener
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
	overflow    atomic.Pointer[outcome.Failure] // the reply may grow no further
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
		case b.mustStop():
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

func (b *run) mustStop() bool {
	return !b.job.Batch.Resume && b.failed.Load()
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
