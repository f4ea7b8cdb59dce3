package gateway

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// An operation is one request of a batch on its way to LDAP, and its response
// on the way back.
type operation struct {
	batch    *batch
	index    int
	request  *dsml.Request
	response dsml.Response

	ctx     context.Context
	cancel  context.CancelCauseFunc // nil if it has no requestID to be abandoned by
	sent    func()                  // may be nil
	turn    turn
	started time.Time

	buf      []byte // of the response, not yet in the reply
	slot     *[]byte
	produced int
}

// An outcome is the server's last message for an operation, or why there is none.
type outcome struct {
	message ldapwire.Message
	failure *failure
}

func (o outcome) result() ldapwire.Result {
	return o.message.Op.(ldapwire.Response).Outcome()
}

func (o outcome) status() int {
	if o.failure != nil {
		return o.failure.status
	}
	return statusOf(o.result().Code)
}

func (o outcome) succeeded() bool {
	return o.failure == nil && o.result().Code == ldapwire.Success
}

func outcomeOf(message ldapwire.Message, err error, write bool) outcome {
	if err != nil {
		return outcome{failure: failureFor(err, write)}
	}
	return outcome{message: message}
}

func (b *batch) newOperation(ctx context.Context, index int) *operation {
	request := &b.Requests[index]
	return &operation{batch: b, index: index, request: request, ctx: ctx, started: time.Now(),
		response: dsml.Response{RequestID: request.RequestID, Bare: b.Bare}}
}

func (op *operation) run() {
	op.answer(op.perform())
}

// perform runs the operation on the server. Entries go to the reply meanwhile.
func (op *operation) perform() (o outcome) {
	b := op.batch
	defer func() {
		if cause := recover(); cause != nil { // in a parallel batch it would end the process
			b.log.Error("an operation panicked", zap.Any("cause", cause), zap.Stack("stack"))
			o = outcome{failure: internalError(errors.New("outcome unknown: the gateway failed, and its log has the cause"))}
		}
		if o.status() != http.StatusOK {
			b.failed.Store(true)
		}
	}()
	if f := b.overflow.Load(); f != nil {
		return outcome{failure: f}
	}
	if op.request.RequestID != nil {
		op.ctx, op.cancel = context.WithCancelCause(op.ctx)
		defer op.cancel(nil)
		b.running.add(op)
		defer b.running.remove(op)
	}
	if op.index > 0 {
		b.quota.pace(op.ctx)
	}
	message, err := b.send(op.ctx, pool.Request{
		Op:       op.request.Op,
		Controls: b.withProxy(op.request.Op, op.request.Controls),
		Sent:     op.sent,
		Each:     op.partial,
	})
	return outcomeOf(message, err, activity.IsWrite(op.request.Op))
}

// partial takes an entry or a reference. While it waits for its turn or for the
// client, the pool stops reading from the server.
func (op *operation) partial(m ldapwire.Message) error {
	b := op.batch
	err := b.policy.sealer.open(b.caller, &m)
	if err == nil {
		op.buf, err = op.response.AppendPartial(op.buffer(), m)
	}
	if err != nil {
		return internalError(err)
	}
	if len(op.buf) < chunkSize {
		return nil
	}
	if !op.turn.take(op.ctx.Done()) {
		return context.Cause(op.ctx)
	}
	if op.produced += len(op.buf); op.produced > streamAfter {
		b.reply.stopWaiting()
	}
	err = b.reply.write(op.buf)
	op.buf = op.buf[:0]
	return err
}

func (op *operation) buffer() []byte {
	if op.slot == nil {
		op.slot = buffers.Get().(*[]byte)
		op.buf = *op.slot
	}
	return op.buf
}

// answer ends the operation's response.
func (op *operation) answer(o outcome) {
	b := op.batch
	op.record(o)
	op.buf = op.appendOutcome(op.buffer(), o)
	op.turn.take(nil)
	defer op.turn.end()
	// A 401 from one operation would make a stock client send the whole batch again.
	if o.failure != nil || b.reply.surface == annexC {
		b.reply.note(o.status())
	}
	_ = b.reply.write(op.buf) // if the client has left, the request's context stops the batch
	recycle(op.slot, op.buf)
	b.overflow.Store(b.reply.full())
}

func (op *operation) appendOutcome(dst []byte, o outcome) []byte {
	f := o.failure
	if f == nil {
		// The update has happened, so its result is told even if a value in a
		// read control does not open. Such a value stays sealed.
		if err := op.batch.policy.sealer.open(op.batch.caller, &o.message); err != nil {
			op.batch.log.Warn("a value in a response control stays sealed", zap.Error(err))
		}
		return op.response.AppendResult(dst, o.message.Op.(ldapwire.Response), o.message.Controls)
	}
	if _, search := op.request.Op.(*ldapwire.SearchRequest); search && (op.response.Started() || f.code == ldapwire.Canceled) {
		result := ldapwire.Result{Code: cmp.Or(f.code, ldapwire.Other), Diagnostic: "the search is incomplete: " + f.message}
		return op.response.AppendResult(dst, &ldapwire.SearchResultDone{Result: result}, nil)
	}
	return op.response.AppendError(dst, f.errorType, f.message)
}
