package batch

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/pins"
	"github.com/udgate/udgate/gateway/internal/servers"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// CheckAtomic returns the reason, if any, why a request cannot be in an atomic batch.
func CheckAtomic(r *dsml.Request) error {
	switch r.Op.(type) {
	case *ldapwire.AddRequest, *ldapwire.ModifyRequest, *ldapwire.DeleteRequest, *ldapwire.ModifyDNRequest:
	default:
		return fmt.Errorf("an atomic batch holds only addRequest, modifyRequest, delRequest and modDNRequest, and this one has a %s", r.Name())
	}
	if ldapext.Find(r.Controls, ldapext.OIDTxnSpec) != nil {
		return errors.New("an atomic batch is a transaction of its own, so a request in it cannot name another")
	}
	return nil
}

// A transaction is the RFC 5805 transaction of an atomic batch.
type transaction struct {
	batch      *run
	route      *pins.Route // which leads to one LDAP session
	room       *room       // for all of its responses
	started    bool
	id         string
	messageIDs []int32 // of the updates that have been sent
	// settled is true while the transaction is known not to be open on the server.
	settled bool
	// unanswered is true if the server may still be at work on the latest request.
	unanswered bool
}

// A verdict gives the outcome of each request of an atomic batch, by its index.
type verdict func(index int) outcome.Outcome

// runAtomic answers nothing until the transaction has ended.
func (b *run) runAtomic(ctx context.Context) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	operations := make([]*operation, len(b.job.Batch.Requests))
	listed := map[string]bool{} // to abandon one is to abandon all, so each ID is needed once
	for i := range operations {
		op := b.newOperation(ctx, i)
		operations[i] = op
		if op.request.RequestID != nil && !listed[*op.request.RequestID] {
			listed[*op.request.RequestID], op.cancel = true, cancel
			b.runner.running.add(op)
			defer b.runner.running.remove(op)
		}
	}
	if len(operations) == 0 {
		return
	}
	responses := &room{ctx: ctx, batch: b}
	defer responses.close()
	outcomes := b.transact(ctx, responses)
	// Every outcome is known, so the reply need not be held for its status.
	for i := range operations {
		b.job.Reply.NoteOutcome(outcomes(i))
	}
	b.job.Reply.Settle()
	for i, op := range operations {
		op.answer(outcomes(i))
	}
}

func (b *run) transact(ctx context.Context, responses *room) (outcomes verdict) {
	expected := 0
	if slices.ContainsFunc(b.job.Batch.Requests, hasReadControl) {
		expected = b.job.Share.ReadControls.Expect(ctx)
		defer func() { b.job.Share.ReadControls.Observe(responses.serverDone()) }()
	}
	if f := b.setAside(responses, expected); f != nil {
		return failedAt(0, outcome.Outcome{Failure: f})
	}
	err := b.job.Route.OnOneSession(ctx, func(route *pins.Route) (clean bool) {
		t := transaction{batch: b, route: route, room: responses}
		outcomes = t.run(ctx)
		if !t.settled && t.started && b.job.Route.SessionID() != "" {
			t.abortInSession(ctx)
		}
		return t.settled
	})
	if err != nil {
		return failedAt(0, outcome.Outcome{Failure: outcome.Explain(err, false)})
	}
	return outcomes
}

// abortInSession makes sure that the transaction is over, so that the client's
// session can go on. Any answer will do: a refusal says that it was over already.
func (t *transaction) abortInSession(ctx context.Context) {
	t.settled = t.do(context.WithoutCancel(ctx), ldapext.TxnEnd{ID: t.id}.Request(), nil, false).Failure == nil
}

func (t *transaction) run(ctx context.Context) verdict {
	if o := t.start(ctx); !o.Succeeded() {
		return failedAt(0, o)
	}
	for i := range t.batch.job.Batch.Requests {
		if o := t.add(ctx, i); !o.Succeeded() {
			if !t.unanswered {
				t.settled = ldapext.EndedTxn(nil, t.do(ctx, ldapext.TxnEnd{ID: t.id}.Request(), nil, false).Message.Op)
			}
			return failedAt(i, o)
		}
	}
	return t.commit(ctx)
}

func (t *transaction) do(ctx context.Context, op ldapwire.Op, controls []ldapwire.Control, write bool) outcome.Outcome {
	message, err := t.route.Do(ctx, pool.Request{Op: op, Controls: controls, Memory: t.room})
	t.unanswered = err != nil && !servers.IsRefusal(err)
	return outcome.Of(message, err, write)
}

func (t *transaction) start(ctx context.Context) outcome.Outcome {
	message, err := t.route.Do(ctx, pool.Request{Op: &ldapwire.ExtendedRequest{Name: ldapext.OIDTxnStart}, Memory: t.room})
	o := outcome.Of(message, err, false)
	declined := o.Failure == nil && !o.Succeeded()
	t.settled = declined || servers.IsRefusal(err)
	if declined {
		result := o.Result()
		status := o.Status()
		if result.Code == ldapwire.ProtocolError { // RFC 4511 §4.12: it does not know the operation
			status = http.StatusInternalServerError
		}
		return outcome.Outcome{Failure: &outcome.Failure{Status: status, Type: dsml.Other, Message: fmt.Sprintf(
			"nothing was run: an atomic batch needs an RFC 5805 transaction, and the server would not start one: %v: %s", result.Code, result.Diagnostic)}}
	}
	if o.Failure == nil {
		t.started, t.id = true, string(o.Message.Op.(*ldapwire.ExtendedResponse).Value)
	}
	return o
}

// add puts one update into the transaction. Until the commit is sent, the
// outcome of any failure is known: nothing has changed.
func (t *transaction) add(ctx context.Context, index int) outcome.Outcome {
	if index > 0 {
		t.batch.job.Share.Pace(ctx)
	}
	request := &t.batch.job.Batch.Requests[index]
	spec := ldapwire.Control{Type: ldapext.OIDTxnSpec, Critical: true, Value: append([]byte{}, t.id...)}
	o := t.do(ctx, request.Op, append(slices.Clip(request.Controls), spec), false)
	t.messageIDs = append(t.messageIDs, o.Message.ID)
	t.batch.requireSuccess(o)
	return o
}

func (t *transaction) commit(ctx context.Context) verdict {
	o := t.do(ctx, ldapext.TxnEnd{Commit: true, ID: t.id}.Request(), nil, true)
	if o.Failure != nil {
		return func(int) outcome.Outcome { return o }
	}
	t.settled = ldapext.EndedTxn(nil, o.Message.Op)
	t.batch.requireSuccess(o)
	// The result code stands even if the details cannot be read.
	details, _ := ldapext.DecodeTxnOutcome(o.Message.Op.(*ldapwire.ExtendedResponse).Value)
	controls := map[int32][]ldapwire.Control{}
	for _, update := range details.Updates {
		controls[update.MessageID] = update.Controls
	}
	each := func(i int) outcome.Outcome {
		return outcome.Outcome{Message: ldapwire.Message{Op: ldapwire.ResponseTo(t.batch.job.Batch.Requests[i].Op, o.Result()), Controls: controls[t.messageIDs[i]]}}
	}
	if failed := slices.Index(t.messageIDs, details.FailedID); failed >= 0 && !o.Succeeded() {
		return failedAt(failed, each(failed))
	}
	return each // all succeeded, or the transaction failed as a whole
}

// failedAt gives one request its failure, and says of the others that they did
// not run. They have status 200, so that the reply takes that of the failure.
func failedAt(failed int, o outcome.Outcome) verdict {
	other := outcome.Outcome{Failure: outcome.NotAttempted(http.StatusOK, fmt.Sprintf("request %d of this atomic batch failed, so nothing has changed", failed+1))}
	return func(i int) outcome.Outcome {
		if i == failed {
			return o
		}
		return other
	}
}
