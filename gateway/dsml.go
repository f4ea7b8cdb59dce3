package gateway

import (
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/batch"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/message"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/pins"
	"github.com/udgate/udgate/gateway/internal/sealing"
	"github.com/udgate/udgate/internal/soap"
)

// serveBatch takes a DSML batch through the gateway's parts, in their order.
func (g *Gateway) serveBatch(x *exchange) {
	requests, headers := &x.message.Batch, &x.message.Headers
	if err := prepare(requests, headers.Atomic, x.policy.sealer); err != nil {
		x.refuseMalformed(err)
		return
	}

	c, f := x.authenticate(g.pool)
	var share *caller.Share
	// Abandon is exempt from the share, so that a caller at its limit can cancel work.
	if f == nil && !batch.OnlyAbandons(requests) {
		share, f = g.shares.Admit(c.Key)
	}
	if f != nil {
		x.refuseBatch(f)
		return
	}
	if share != nil {
		defer share.Leave()
	}

	route := g.pins.Route(c)
	defer route.Leave()
	if !x.enterSession(&route) {
		return
	}

	x.reply.Begin(x.message.ReplyEnvelope(route.SessionID()), requests)
	x.record.Ran = g.batches.Run(x.request.Context(), batch.Job{
		Batch: requests, Atomic: headers.Atomic,
		Caller: c.Key, Share: share, Route: &route, Opener: x.policy.sealer.OpenerFor(c.Key),
		Reply: &x.reply, Record: &x.record,
	})
	if !x.record.Ran {
		x.record.Refusal = dsml.AuthenticationFailed
	}
	if headers.Session == message.EndSession {
		route.EndSession()
	}
	x.reply.End()
}

// prepare seals the requests. It finds what refuses the batch as a whole, before
// any of it runs.
func prepare(requests *dsml.Batch, atomic bool, sealer *sealing.Sealer) *dsml.Error {
	for i := range requests.Requests {
		r := &requests.Requests[i]
		err := sealer.Seal(r)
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
