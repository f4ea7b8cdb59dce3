package caller

import (
	"net/http"
	"net/netip"
	"slices"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/httpbasic"
)

// A UDR lists the ways in which a caller can show that it is the UDR, and so may
// send Notify. Any one of them is enough.
type UDR struct {
	Name, Password string
	Certificates   []string
	Networks       []netip.Prefix
}

// IsKnown reports whether any caller could be taken for the UDR.
func (u *UDR) IsKnown() bool {
	return u.Name != "" || len(u.Certificates) > 0 || len(u.Networks) > 0
}

// Authenticate returns a failure unless the UDR sent r.
func (u *UDR) Authenticate(r *http.Request) *outcome.Failure {
	switch {
	case u.sent(r):
		return nil
	case u.Name != "":
		return unauthorized("only the UDR may send Notify, and these are not its credentials")
	}
	return &outcome.Failure{Status: http.StatusForbidden, Type: dsml.AuthenticationFailed,
		Message: "only the UDR may send Notify, and the gateway's notify_from does not name this caller"}
}

func (u *UDR) sent(r *http.Request) bool {
	if u.Name != "" && httpbasic.Has(r, u.Name, u.Password) {
		return true
	}
	if name := certificateName(r); name != "" && slices.Contains(u.Certificates, name) {
		return true
	}
	return slices.ContainsFunc(u.Networks, func(network netip.Prefix) bool { return network.Contains(remoteAddr(r)) })
}
