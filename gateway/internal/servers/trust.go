package servers

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/udgate/udgate/internal/bindname"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// The features that an operator can vouch for.
const (
	proxiedAuthorization = "proxied_authorization"
	transactions         = "transactions"
)

// Vouched has the features that the operator says work, whatever the server's make.
type Vouched struct {
	Proxy, Rollback bool
}

// ParseVouched reads the setting vouch_for.
func ParseVouched(features []string) (v Vouched, err error) {
	for _, feature := range features {
		switch feature {
		case proxiedAuthorization:
			v.Proxy = true
		case transactions:
			v.Rollback = true
		default:
			return v, fmt.Errorf("vouch_for: %q is neither %s nor %s", feature, proxiedAuthorization, transactions)
		}
	}
	return v, nil
}

// A Refusal says that a request was not run, since the server cannot be trusted with it.
type Refusal struct {
	server  Server
	fault   string
	feature string
}

func (r *Refusal) Error() string {
	return fmt.Sprintf("nothing was run: %.100s %s. If you have tested that it works, add %s to the gateway's vouch_for",
		cmp.Or(r.server.name, "the server"), r.fault, r.feature)
}

// IsRefusal reports whether err is, or wraps, a Refusal.
func IsRefusal(err error) bool {
	return errors.As(err, new(*Refusal))
}

// NeedsProxyProof reports whether nothing is known of the server's proxied
// authorization, so that only its answers to Who Am I can show that it works.
func (s Server) NeedsProxyProof() bool {
	return s.proxy == unknown
}

// IsPrincipal reports whether an answer to Who Am I names the principal of a
// proxied authorization control.
func IsPrincipal(whoAmI, authzID []byte) bool {
	fold := func(id []byte) string { return strings.Replace(bindname.Fold(string(id)), ": ", ":", 1) }
	return fold(whoAmI) == fold(authzID)
}

// CheckProxy returns a Refusal unless the server would run op as the principal. proven
// says whether it has shown that with Who Am I.
func (s Server) CheckProxy(op ldapwire.Op, proven bool) error {
	extended, _ := op.(*ldapwire.ExtendedRequest)
	switch {
	case s.proxy == broken:
		return &Refusal{s, "advertises proxied authorization and ignores it, so the request would have the caller's own rights", proxiedAuthorization}
	case s.proxy == unknown && !proven:
		return &Refusal{s, "is not known to honour proxied authorization, and has not shown with Who Am I that it acts for the principal", proxiedAuthorization}
	case s.proxyByAccessRules && extended != nil && extended.Name != ldapext.OIDWhoAmI:
		return &Refusal{s, "is not known to run an extended operation as the principal", proxiedAuthorization}
	}
	return nil
}

// HidesProxyRefusal reports whether the server accepts a principal from any caller, and
// then finds no entry for one that may not act for it.
func (s Server) HidesProxyRefusal() bool {
	return s.proxyByAccessRules
}

// CheckTransaction returns a Refusal if no part of a transaction may go to the server.
func (s Server) CheckTransaction() error {
	if s.rollback == broken {
		return &Refusal{s, "advertises transactions, and can keep the updates of one that fails", transactions}
	}
	return nil
}

// CheckRollback returns a Refusal unless the server, which has started a transaction
// under txnID, is known to apply all of it or none.
func (s Server) CheckRollback(txnID []byte) error {
	if s.rollback == works || isSlapds(txnID) {
		return nil
	}
	return &Refusal{s, "is not known to roll a transaction back", transactions}
}
