package gateway

import (
	"fmt"
	"net/http"
	"net/url"

	"github.com/go-chi/chi/v5"

	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/record"
	"github.com/udgate/udgate/gateway/internal/relay"
	"github.com/udgate/udgate/internal/xmlread"
)

// serveSubscribe passes a Subscribe to the UDR, once the caller is known. Its
// header blocks and its content are for the UDR to judge.
func (g *Gateway) serveSubscribe(x *exchange, text string) {
	x.record.Kind = record.Subscribe
	if f := x.authenticate(); f != nil {
		x.refuse(f.Status, f.Message)
		return
	}
	if x.policy.subscribeURL == "" {
		x.refuse(http.StatusNotImplemented, "this gateway has no UDR to pass Subscribe to: start it with --subscribe-url")
		return
	}
	f := x.admit(0)
	if f == nil {
		f = x.sender.admission.Start()
	}
	if f != nil {
		x.refuse(f.Status, f.Message)
		return
	}

	// The UDR must see the same caller. A UsernameToken is in the message already,
	// but its name is not that of the Bind if bind_template has made a DN of it.
	udr := relay.Peer{Name: "the UDR", URL: x.policy.subscribeURL}
	id, token := x.sender.caller.Identity, x.message.Envelope.Token
	if id.Name != "" && (token == nil || token.Username != id.Name) {
		udr.Credentials = url.UserPassword(id.Name, id.Password)
	}
	x.pass(g.relay, text, udr)
}

// serveNotify passes a Notify from the UDR to a front end, without reading it.
func (g *Gateway) serveNotify(x *exchange) {
	x.record.Kind = record.Notify
	if f := x.policy.udr.Authenticate(x.request); f != nil {
		x.refuse(f.Status, f.Message)
		return
	}
	frontEnd := chi.URLParam(x.request, "frontEndID")
	if x.request.URL.RawPath != "" { // then chi has routed on the escaped form
		frontEnd, _ = url.PathUnescape(frontEnd) // net/http has checked the escapes
	}
	target, known := x.policy.notifyTargets[frontEnd]
	if !known {
		x.refuse(http.StatusNotFound, fmt.Sprintf("the front end %q is not among the gateway's notify_targets", xmlread.Clip(frontEnd)))
		return
	}
	x.sender.trust(caller.NotifyKey(frontEnd))
	text, err := x.body.Read()
	if err != nil {
		x.refuseBody(err)
		return
	}
	if f := x.admit(0); f != nil {
		x.refuse(f.Status, f.Message)
		return
	}
	x.pass(g.relay, text, relay.Peer{Name: "the front end " + frontEnd, URL: target})
}

// pass makes a peer's answer to the request the reply.
func (x *exchange) pass(through *relay.Relay, text string, to relay.Peer) {
	answer, f := through.Pass(x.request, text, to, x.reply.Claim())
	if f != nil {
		x.refuse(f.Status, f.Message)
		return
	}
	x.reply.Verbatim(answer.Status, answer.Header, answer.Body)
}
