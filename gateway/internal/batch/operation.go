package batch

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/reply"
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// streamAfter is how much one search produces before its reply stops waiting for
// the status, and streams under 200.
const streamAfter = 1 << 20

// An operation is one request of a batch on its way to LDAP, and its response
// on the way back.
type operation struct {
	batch    *run
	index    int
	request  *dsml.Request
	response dsml.Response

	ctx     context.Context
	cancel  context.CancelCauseFunc // nil if it has no requestID to be abandoned by
	sent    func()                  // may be nil
	turn    turn
	started time.Time

	unsent   *reply.Buffer // of the response; nil until it has some
	produced int           // bytes of entries that have gone to the reply
}

func (b *run) newOperation(ctx context.Context, index int) *operation {
	request := &b.job.Batch.Requests[index]
	return &operation{batch: b, index: index, request: request, ctx: ctx, started: time.Now(),
		response: dsml.Response{RequestID: request.RequestID, Bare: b.job.Batch.Bare}}
}

func (op *operation) run() {
	op.answer(op.perform())
}

// perform runs the operation on the server. Entries go to the reply meanwhile.
func (op *operation) perform() (o outcome.Outcome) {
	b := op.batch
	defer func() {
		if cause := recover(); cause != nil { // in a parallel batch it would end the process
			b.runner.log.Error("an operation panicked", zap.Any("cause", cause), zap.Stack("stack"))
			o = outcome.Outcome{Failure: outcome.Internal(errors.New("outcome unknown: the gateway failed, and its log has the cause"))}
		}
		if o.Status() != http.StatusOK {
			b.failed.Store(true)
		}
	}()
	if f := b.overflow.Load(); f != nil {
		return outcome.Outcome{Failure: f}
	}
	if op.request.RequestID != nil {
		op.ctx, op.cancel = context.WithCancelCause(op.ctx)
		defer op.cancel(nil)
		b.runner.running.add(op)
		defer b.runner.running.remove(op)
	}
	if op.index > 0 {
		b.job.Share.Pace(op.ctx)
	}
	message, err := b.job.Route.Do(op.ctx, pool.Request{
		Op:       op.request.Op,
		Controls: op.request.Controls,
		Sent:     op.sent,
		Each:     op.partial,
	})
	return outcome.Of(message, err, activity.IsWrite(op.request.Op))
}

// partial takes an entry or a reference. While it waits for its turn or for the
// client, the pool stops reading from the server.
func (op *operation) partial(m ldapwire.Message) error {
	job, unsent := &op.batch.job, op.buffer()
	err := job.Opener.Open(&m)
	if err == nil {
		unsent.Bytes, err = op.response.AppendPartial(unsent.Bytes, m)
	}
	if err != nil {
		return outcome.Internal(err)
	}
	if len(unsent.Bytes) < reply.ChunkSize {
		return nil
	}
	if !op.turn.take(op.ctx.Done()) {
		return context.Cause(op.ctx)
	}
	op.produced += len(unsent.Bytes)
	if op.produced > streamAfter {
		job.Reply.Settle()
	}
	err = job.Reply.Write(unsent.Bytes)
	unsent.Bytes = unsent.Bytes[:0]
	return err
}

func (op *operation) buffer() *reply.Buffer {
	if op.unsent == nil {
		op.unsent = reply.NewBuffer()
	}
	return op.unsent
}

// answer ends the operation's response.
func (op *operation) answer(o outcome.Outcome) {
	job, unsent := &op.batch.job, op.buffer()
	job.Record.Operation(job.Batch, op.request, o, time.Since(op.started))
	unsent.Bytes = op.appendOutcome(unsent.Bytes, o)
	op.turn.take(nil)
	defer op.turn.end()
	job.Reply.NoteOutcome(o)
	_ = job.Reply.Write(unsent.Bytes) // if the client has left, the request's context stops the batch
	unsent.Recycle()
	op.batch.overflow.Store(job.Reply.Full())
}

func (op *operation) appendOutcome(dst []byte, o outcome.Outcome) []byte {
	f := o.Failure
	if f == nil {
		// The update has happened, so its result is told even if a value in a
		// read control does not open. Such a value stays sealed.
		if err := op.batch.job.Opener.Open(&o.Message); err != nil {
			op.batch.runner.log.Warn("a value in a response control stays sealed", zap.Error(err))
		}
		return op.response.AppendResult(dst, o.Message.Op.(ldapwire.Response), o.Message.Controls)
	}
	if _, search := op.request.Op.(*ldapwire.SearchRequest); search && (op.response.Started() || f.Code == ldapwire.Canceled) {
		result := ldapwire.Result{Code: cmp.Or(f.Code, ldapwire.Other), Diagnostic: "the search is incomplete: " + f.Message}
		return op.response.AppendResult(dst, &ldapwire.SearchResultDone{Result: result}, nil)
	}
	return op.response.AppendError(dst, f.Type, f.Message)
}
