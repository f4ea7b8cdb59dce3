package gateway

import (
	"net/http"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/batch"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/message"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/record"
	"github.com/udgate/udgate/gateway/internal/reply"
	"github.com/udgate/udgate/internal/httpbody"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/pool"
)

// An exchange is one HTTP request and its reply.
type exchange struct {
	w       http.ResponseWriter
	request *http.Request
	policy  *policy // as it was when the request came

	body    string
	message message.Message
	reply   reply.Reply
	record  record.Request
}

// readBody takes the whole body, or refuses the request and returns false.
func (x *exchange) readBody(bodies *httpbody.Reader) bool {
	body, refusal := bodies.Read(x.w, x.request)
	if refusal != nil {
		x.refuse(refusal.Status, refusal.Reason)
		if refusal.Status != http.StatusRequestTimeout {
			httpbody.Linger(x.w, x.request)
		}
		return false
	}
	x.body = body
	return true
}

func (x *exchange) authenticate(sessions *pool.Pool) (caller.Caller, *outcome.Failure) {
	c, f := x.policy.callers.Authenticate(x.request, x.message.Envelope.Token, sessions)
	x.record.Name = c.Identity.Name
	return c, f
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
