package gateway

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/batch"
	"github.com/udgate/udgate/gateway/internal/message"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/record"
	"github.com/udgate/udgate/gateway/internal/reply"
	"github.com/udgate/udgate/internal/httpbody"
	"github.com/udgate/udgate/internal/soap"
)

// An exchange is one HTTP request and its reply.
type exchange struct {
	request *http.Request
	policy  *policy // as it was when the request came

	sender  sender
	body    httpbody.Body
	message message.Message
	reply   reply.Reply
	record  record.Request
}

// authenticate checks the credentials of a message that has been decoded.
func (x *exchange) authenticate() *outcome.Failure {
	f := x.sender.authenticate(x.message.Envelope.Token)
	x.record.Name = x.sender.caller.Identity.Name
	return f
}

// admit counts the request among its caller's, and charges that caller for its
// body and its reply. It may wait for room.
func (x *exchange) admit(cost int) *outcome.Failure {
	if f := x.sender.admit(); f != nil {
		return f
	}
	if err := cmp.Or(x.body.Spend(cost), x.body.Settle()); err != nil {
		return failureOf(err)
	}
	x.reply.ChargeTo(string(x.sender.caller.Key))
	return nil
}

// refuseBody answers a request that could not be read or decoded to its end.
func (x *exchange) refuseBody(err error) {
	x.record.Name = x.sender.caller.Identity.Name
	if start := x.sender.start; start != nil {
		x.message = start.ForRefusal()
		x.record.Correlation = x.message.Envelope.Correlation
	}
	if x.message.Subscribe && x.record.Kind == record.DSML {
		x.record.Kind = record.Subscribe
	}
	if f, ok := errors.AsType[*outcome.Failure](err); ok && x.record.Kind == record.DSML {
		x.refuseBatch(f)
	} else {
		f := failureOf(err)
		x.refuse(f.Status, f.Message)
	}
	x.sender.leave()
	x.body.Linger()
}

// fault answers a request that is wrong as SOAP.
func (x *exchange) fault(f *soap.Fault) {
	x.reply.Fault(x.message.FaultEnvelope(), f)
}

// refuse answers with a Fault under a status of HTTP's own.
func (x *exchange) refuse(status int, reason string) {
	x.reply.Refuse(x.message.FaultEnvelope(), status, reason)
}

// refuseBatch answers, in DSML, a batch that cannot start.
func (x *exchange) refuseBatch(f *outcome.Failure) {
	x.record.Refusal = f.Type
	x.reply.Begin(x.message.ReplyEnvelope(""), &x.message.Batch)
	batch.Refuse(&x.message.Batch, &x.reply, f)
	x.reply.End()
}

// refuseMalformed answers, in DSML, a batch of which one request is wrong.
func (x *exchange) refuseMalformed(err *dsml.Error) {
	x.record.Refusal = err.Type
	x.reply.Begin(x.message.ReplyEnvelope(""), &x.message.Batch)
	x.reply.WriteFailure(err.RequestID, &outcome.Failure{Status: http.StatusBadRequest, Type: err.Type, Message: err.Error()})
	x.reply.End()
}
