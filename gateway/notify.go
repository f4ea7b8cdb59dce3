package gateway

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"

	"github.com/go-chi/chi/v5"

	"github.com/udgate/udgate/internal/xmlread"
)

// notify passes a Notify from the UDR to a front end, without reading it.
func (x *exchange) notify() {
	x.kind = kindNotify
	frontEnd := chi.URLParam(x.request, "frontEndID")
	if x.request.URL.RawPath != "" { // then chi has routed on the escaped form
		frontEnd, _ = url.PathUnescape(frontEnd) // net/http has checked the escapes
	}
	target, known := x.policy.NotifyTargets[frontEnd]
	switch fromUDR := x.policy.isUDR(x.request); {
	case !fromUDR && x.policy.NotifyFrom.Name != "":
		x.refuse(http.StatusUnauthorized, "only the UDR may send Notify, and these are not its credentials")
	case !fromUDR:
		x.refuse(http.StatusForbidden, "only the UDR may send Notify, and the gateway's notify_from does not name this caller")
	case !known:
		x.refuse(http.StatusNotFound, fmt.Sprintf("the front end %q is not among the gateway's notify_targets", xmlread.Clip(frontEnd)))
	case x.readBody():
		x.relay("the front end "+frontEnd, target, nil)
	}
}

func (p *policy) knowsUDR() bool {
	return p.NotifyFrom.Name != "" || len(p.NotifyFrom.Certificates) > 0 || len(p.notifyNetworks) > 0
}

func (p *policy) isUDR(r *http.Request) bool {
	from := &p.NotifyFrom
	if name, password, ok := r.BasicAuth(); ok && from.Name != "" && name == from.Name {
		given, wanted := sha256.Sum256([]byte(password)), sha256.Sum256([]byte(from.Password))
		if subtle.ConstantTimeCompare(given[:], wanted[:]) == 1 {
			return true
		}
	}
	if name := certificateName(r); name != "" && slices.Contains(from.Certificates, name) {
		return true
	}
	return slices.ContainsFunc(p.notifyNetworks, func(network netip.Prefix) bool { return network.Contains(remoteAddr(r)) })
}
