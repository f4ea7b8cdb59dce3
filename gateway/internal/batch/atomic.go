package gateway

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

func checkAtomic(r *dsml.Request) error {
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

// An atomicRun is a batch that runs as one RFC 5805 transaction.
type atomicRun struct {
	*batch
	pin        *pin
	txnID      string
	messageIDs []int32
	// settled is true while no transaction can be open on the pin.
	settled bool
}

// A verdict gives the outcome of each request of an atomic batch, by its index.
type verdict func(index int) outcome

// runAtomic answers nothing until the transaction has ended.
func (b *batch) runAtomic(ctx context.Context) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	operations := make([]*operation, len(b.Requests))
	listed := map[string]bool{} // to abandon one is to abandon all, so each ID is needed once
	for i := range operations {
		op := b.newOperation(ctx, i)
		if operations[i] = op; op.request.RequestID != nil && !listed[*op.request.RequestID] {
			listed[*op.request.RequestID], op.cancel = true, cancel
			b.running.add(op)
			defer b.running.remove(op)
		}
	}
	if len(operations) == 0 {
		return
	}
	outcomes := (&atomicRun{batch: b, pin: b.session, settled: true}).transact(ctx)
	for i, op := range operations {
		op.answer(outcomes(i))
	}
}

func (a *atomicRun) transact(ctx context.Context) verdict {
	if a.pin == nil {
		var err error
		if a.pin, err = a.pins.open(ctx, forAtomic, a.identity, a.caller); err != nil {
			return blame(0, outcome{failure: failureFor(err, false)})
		}
		defer a.pins.put(a.pin)
	}
	defer func() {
		if a.pin != a.session || !a.settled {
			a.pins.end(a.pin, a.settled) // closing the connection aborts what is open
		}
	}()

	if o := a.start(ctx); !o.succeeded() {
		return blame(0, o)
	}
	for i := range a.Requests {
		if o := a.add(ctx, i); !o.succeeded() {
			a.settled = o.failure == nil && a.do(ctx, endRequest(a.txnID, false), nil, false).succeeded()
			return blame(i, o)
		}
	}
	return a.commit(ctx)
}

func (a *atomicRun) do(ctx context.Context, op ldapwire.Op, controls []ldapwire.Control, write bool) outcome {
	message, err := a.pins.do(ctx, a.pin, pool.Request{Op: op, Controls: a.withProxy(op, controls)})
	return outcomeOf(message, err, write)
}

func (a *atomicRun) start(ctx context.Context) outcome {
	o := a.do(ctx, &ldapwire.ExtendedRequest{Name: ldapext.OIDTxnStart}, nil, false)
	a.settled = o.failure == nil && !o.succeeded()
	if a.settled {
		result := o.result()
		status := statusOf(result.Code)
		if result.Code == ldapwire.ProtocolError { // RFC 4511 §4.12: it does not know the operation
			status = http.StatusInternalServerError
		}
		return outcome{failure: &failure{status: status, errorType: dsml.Other, message: fmt.Sprintf(
			"nothing was run: an atomic batch needs an RFC 5805 transaction, and the server would not start one: %v: %s", result.Code, result.Diagnostic)}}
	}
	if o.failure == nil {
		a.txnID = string(o.message.Op.(*ldapwire.ExtendedResponse).Value)
	}
	return o
}

// add puts one update into the transaction. Until the commit is sent, the
// outcome of any failure is known: nothing has changed.
func (a *atomicRun) add(ctx context.Context, index int) outcome {
	if index > 0 {
		a.quota.pace(ctx)
	}
	request := &a.Requests[index]
	spec := ldapwire.Control{Type: ldapext.OIDTxnSpec, Critical: true, Value: append([]byte{}, a.txnID...)}
	o := a.do(ctx, request.Op, append(slices.Clip(request.Controls), spec), false)
	a.messageIDs = append(a.messageIDs, o.message.ID)
	a.requireSuccess(o)
	return o
}

func (a *atomicRun) commit(ctx context.Context) verdict {
	o := a.do(ctx, endRequest(a.txnID, true), nil, true)
	if o.failure != nil {
		return func(int) outcome { return o }
	}
	a.settled = o.succeeded()
	a.requireSuccess(o)
	// The result code stands even if the details cannot be read.
	details, _ := ldapext.DecodeTxnOutcome(o.message.Op.(*ldapwire.ExtendedResponse).Value)
	controls := map[int32][]ldapwire.Control{}
	for _, update := range details.Updates {
		controls[update.MessageID] = update.Controls
	}
	each := func(i int) outcome {
		return outcome{message: ldapwire.Message{Op: ldapwire.ResponseTo(a.Requests[i].Op, o.result()), Controls: controls[a.messageIDs[i]]}}
	}
	if guilty := slices.Index(a.messageIDs, details.FailedID); guilty >= 0 && !o.succeeded() {
		return blame(guilty, each(guilty))
	}
	return each // all succeeded, or the transaction failed as a whole
}

// blame gives one request its failure, and says of the others that they did not
// run. Theirs has no status, so that the guilty one's is the reply's.
func blame(guilty int, o outcome) verdict {
	other := outcome{failure: notAttempted(http.StatusOK, fmt.Sprintf("request %d of this atomic batch failed, so nothing has changed", guilty+1))}
	return func(i int) outcome {
		if i == guilty {
			return o
		}
		return other
	}
}
