package gateway

import (
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/batch"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/message"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/pins"
	"github.com/udgate/udgate/gateway/internal/sealing"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/soap"
)

// serveBatch takes a DSML batch through the gateway's parts, in their order.
func (g *Gateway) serveBatch(x *exchange) {
	requests, headers := &x.message.Batch, &x.message.Headers
	if f := x.authenticate(); f != nil {
		x.refuseBatch(f)
		return
	}
	sealer, err := headers.Agree(x.policy.sealer)
	if err != nil {
		x.fault(&soap.Fault{Code: soap.Sender, Reason: err.Error()})
		return
	}
	if err := check(requests, headers.Atomic, sealer); err != nil {
		x.refuseMalformed(err)
		return
	}
	share, f := x.admitBatch(sealer)
	if f != nil {
		x.refuseBatch(f)
		return
	}
	sealer.Seal(requests)

	c := x.sender.caller
	bindControls := g.pool.BindControls(c.Identity)
	if policy := ldapext.PasswordPolicyIn(bindControls).String(); policy != "" {
		x.reply.SetHeader("Password-Policy", policy)
	}
	route := g.pins.Route(c, x.policy.vouched)
	defer route.Leave()
	if x.record.Correlation.Source != "" {
		route.Correlate(x.record.MsgID)
	}
	if !x.enterSession(&route) {
		return
	}

	x.reply.Begin(x.message.ReplyEnvelope(route.SessionID()), requests)
	x.record.Ran = g.batches.Run(x.request.Context(), batch.Job{
		Batch: requests, Atomic: headers.Atomic,
		Ping:   len(requests.Requests) == 0 && requests.Auth == nil && headers.Session != message.EndSession,
		Caller: c.Key, Share: share, Route: &route, Opener: sealer.OpenerFor(c.Key),
		BindControls: bindControls, Reply: &x.reply, Record: &x.record,
	})
	if !x.record.Ran {
		x.record.Refusal = dsml.AuthenticationFailed
	}
	// A client that has left before it learnt the ID of its new session could never end it.
	unclaimed := headers.Session == message.BeginSession && x.request.Context().Err() != nil && !x.reply.IsStreaming()
	if headers.Session == message.EndSession || unclaimed {
		route.EndSession()
	} else if route.SessionLost() {
		x.reply.Amend(x.message.ReplyEnvelope(""))
	}
	x.reply.End()
}

// admitBatch returns the caller's share, or nil for a batch of abandons. That is
// exempt from the share, so that a caller at its limit can cancel work.
func (x *exchange) admitBatch(sealer *sealing.Sealer) (*caller.Share, *outcome.Failure) {
	if batch.OnlyAbandons(&x.message.Batch) {
		return nil, nil
	}
	if f := x.admit(sealer.Cost(&x.message.Batch)); f != nil {
		return nil, f
	}
	return x.sender.admission.Share, x.sender.admission.Start()
}

// check finds what refuses the batch as a whole, before any of it runs.
func check(requests *dsml.Batch, atomic bool, sealer *sealing.Sealer) *dsml.Error {
	if err := sealer.CheckAuth(requests.Auth); err != nil {
		return &dsml.Error{Type: dsml.MalformedRequest, RequestID: requests.Auth.RequestID, Err: err}
	}
	for i := range requests.Requests {
		r := &requests.Requests[i]
		err := sealer.Check(r)
		if atomic && err == nil {
			err = batch.CheckAtomic(r)
		}
		if err != nil {
			return &dsml.Error{Type: dsml.MalformedRequest, RequestID: r.RequestID, Err: err}
		}
	}
	return nil
}

// enterSession puts the route on the LDAP session that a session header begins or
// names. If it cannot, it answers the request and returns false.
func (x *exchange) enterSession(route *pins.Route) bool {
	switch headers := &x.message.Headers; headers.Session {
	case message.BeginSession:
		if err := route.BeginSession(x.request.Context()); err != nil {
			x.refuseBatch(outcome.Explain(err, false))
			return false
		}
	case message.ContinueSession, message.EndSession:
		if err := route.JoinSession(headers.SessionID); err != nil {
			x.fault(soap.FaultFor(err))
			return false
		}
	}
	return true
}
