package gateway

import (
	"net/http"
	"net/url"
)

// subscribe passes a Subscribe to the UDR, once the caller is known. Its header
// blocks and its content are for the UDR to judge.
func (x *exchange) subscribe() {
	x.kind = kindSubscribe
	id, f := x.authenticate()
	if f != nil {
		x.refuse(f.status, f.message)
		return
	}
	if x.policy.SubscribeURL == "" {
		x.refuse(http.StatusNotImplemented, "this gateway has no UDR to pass Subscribe to: start it with --subscribe-url")
		return
	}
	share, f := x.quotas.admit(x.callerKey(id))
	if f != nil {
		x.refuse(f.status, f.message)
		return
	}
	defer x.quotas.leave(share)

	// The UDR must see the same caller. A UsernameToken is in the message already.
	var credentials *url.Userinfo
	if x.envelope.Token == nil && id.Name != "" {
		credentials = url.UserPassword(id.Name, id.Password)
	}
	x.relay("the UDR", x.policy.SubscribeURL, credentials)
}
