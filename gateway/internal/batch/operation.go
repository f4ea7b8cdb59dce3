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
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// An operation is one request of a batch on its way to LDAP, and its response
// on the way back.
type operation struct {
	batch   *run
	index   int
	request *dsml.Request
	onWire  ldapwire.Op // the request's Op, or what is sent in its place
	shape   shape

	ctx     context.Context
	cancel  context.CancelCauseFunc // nil if it has no requestID to be abandoned by
	sent    func()                  // may be nil
	turn    turn
	started time.Time
	repeats int // how often it has been sent again

	room room
	results
}

func (b *run) newOperation(ctx context.Context, index int) *operation {
	request := &b.job.Batch.Requests[index]
	return &operation{batch: b, index: index, request: request, onWire: request.Op, shape: shapeOf(request), ctx: ctx, started: time.Now(), room: room{batch: b}}
}

func (op *operation) run() {
	op.answer(op.perform())
}

// perform runs the operation on the server. Entries may go to the reply meanwhile.
func (op *operation) perform() (o outcome.Outcome) {
	b := op.batch
	defer func() {
		if cause := recover(); cause != nil { // in a parallel batch it would end the process
			b.runner.log.Error("an operation panicked", zap.Any("cause", cause), zap.Stack("stack"))
			o = outcome.Outcome{Failure: outcome.Internal(errors.New("outcome unknown: the gateway failed, and its log has the cause"))}
		}
		b.note(o)
	}()
	if op.request.RequestID != nil {
		op.ctx, op.cancel = context.WithCancelCause(op.ctx)
		defer op.cancel(nil)
		b.runner.running.add(op)
		defer b.runner.running.remove(op)
	}
	if op.shape.persists {
		var release func()
		op.ctx, release = b.runner.untilShutdown(op.ctx)
		defer release()
	}
	op.room.ctx = op.ctx
	if op.index > 0 {
		b.job.Share.Pace(op.ctx)
	}
	if f := op.prepareRanges(); f != nil {
		return outcome.Outcome{Failure: f}
	}
	if denial := op.authorize(); denial != nil {
		return *denial
	}

	expected := 0
	if forecast := op.shape.forecast(b.job.Share); forecast != nil {
		expected = forecast.Expect(op.ctx)
		defer func() { forecast.Observe(op.size()) }()
	}
	if f := op.reserve(expected); f != nil {
		return outcome.Outcome{Failure: f}
	}
	if f := b.stopped(); f != nil { // while it waited
		return outcome.Outcome{Failure: f}
	}
	return op.send()
}

// send gets the server's answer. A search whose results find no room is sent again.
func (op *operation) send() outcome.Outcome {
	for {
		message, err := op.batch.job.Route.Do(op.ctx, pool.Request{
			Op:       op.onWire,
			Controls: op.request.Controls,
			Sent:     op.sent,
			Each:     op.take,
			Memory:   &op.room,
		})
		peak := op.room.serverDone()
		switch {
		case !op.shape.search || !foundNoRoom(err):
			return outcome.Of(message, err, activity.IsWrite(op.request.Op))
		case !op.repeatable:
			return outcome.Outcome{Failure: op.batch.incomplete()}
		}
		op.repeats++
		if f := op.prepareRepeat(peak); f != nil {
			return outcome.Outcome{Failure: f}
		}
	}
}

// size is what a forecast learns: the DSML of a search, or the memory of a result.
func (op *operation) size() int {
	if op.shape.search {
		return op.written + len(op.buffer().Bytes)
	}
	return op.room.serverDone()
}

// answer ends the operation's response.
func (op *operation) answer(o outcome.Outcome) {
	job, unsent := &op.batch.job, op.buffer()
	job.Record.Operation(job.Batch, op.request, o, time.Since(op.started))
	op.turn.take(nil)
	defer op.turn.end()
	defer op.room.close()
	op.room.reachTurn()

	op.settleIfLarge(len(unsent.Bytes))
	job.Reply.NoteOutcome(o)
	op.writing, op.stopped, op.whole = true, nil, 0
	unsent.Bytes = op.appendOutcome(unsent.Bytes, o)
	_ = job.Reply.Write(unsent.Bytes) // if the client has left, the request's context stops the batch
	unsent.Recycle()
}

func (op *operation) appendOutcome(dst []byte, o outcome.Outcome) []byte {
	f := o.Failure
	if f == nil {
		op.open(&o.Message)
		o.Message = op.batch.withPasswordPolicy(o.Message)
		return op.response.AppendResult(dst, o.Message.Op.(ldapwire.Response), o.Message.Controls)
	}
	if op.shape.search && (op.response.Started() || f.Code == ldapwire.Canceled) {
		result := ldapwire.Result{Code: cmp.Or(f.Code, ldapwire.Other), Diagnostic: "the search is incomplete: " + f.Message}
		return op.response.AppendResult(dst, &ldapwire.SearchResultDone{Result: result}, nil)
	}
	return op.response.AppendError(dst, f.Type, f.Message)
}

// note takes what an operation's outcome means for those that have not started.
func (b *run) note(o outcome.Outcome) {
	if o.Failure != nil && o.Failure.Stops {
		b.limit.CompareAndSwap(nil, outcome.OverLimit("an earlier request of this batch met a limit: %s", o.Failure.Message))
	}
	if o.Status() != http.StatusOK {
		b.failed.Store(true)
	}
}
