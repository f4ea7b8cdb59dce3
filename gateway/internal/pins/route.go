package pins

import (
	"context"
	"slices"

	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// A Route takes the operations of one batch to their LDAP sessions.
type Route struct {
	table   *Table
	caller  caller.Caller
	session *pin              // that every operation goes to, or nil
	proxy   *ldapwire.Control // of the authRequest, or nil
}

// Route returns the route of a batch that is in no session.
func (t *Table) Route(c caller.Caller) Route {
	return Route{table: t, caller: c}
}

// Do runs a request on the LDAP session that it belongs to: the one that holds
// its state on the server, or else any of the caller's.
func (r *Route) Do(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	request.Controls = r.withProxy(request.Op, request.Controls)
	_, search := request.Op.(*ldapwire.SearchRequest)
	switch {
	case r.session != nil:
		return r.table.do(ctx, r.session, request)
	case search && ldapext.Find(request.Controls, ldapext.OIDPagedResults) != nil:
		return r.sendPaged(ctx, request)
	case isExtended(request.Op, ldapext.OIDTxnStart):
		return r.startTransaction(ctx, request)
	case isExtended(request.Op, ldapext.OIDTxnEnd):
		return r.endTransaction(ctx, request)
	case ldapext.Find(request.Controls, ldapext.OIDTxnSpec) != nil:
		return r.sendInTransaction(ctx, request)
	}
	return r.table.pool.Do(ctx, r.caller.Identity, request)
}

// ActAs makes the operations from now on run as another identity. That travels
// as a control on each (RFC 4370), so nothing of it stays on a pooled session.
func (r *Route) ActAs(authzID string) {
	r.proxy = &ldapwire.Control{Type: ldapext.OIDProxiedAuthz, Critical: true, Value: append([]byte{}, authzID...)}
}

// withProxy adds the authRequest's control, if there is one, to an operation's.
func (r *Route) withProxy(op ldapwire.Op, controls []ldapwire.Control) []ldapwire.Control {
	// RFC 5805 §4.4: a transaction takes it at its start, and nowhere else.
	if r.proxy == nil || isExtended(op, ldapext.OIDTxnEnd) || ldapext.Find(controls, ldapext.OIDTxnSpec) != nil {
		return controls
	}
	return append(slices.Clip(controls), *r.proxy)
}

func isExtended(op ldapwire.Op, oid string) bool {
	extended, ok := op.(*ldapwire.ExtendedRequest)
	return ok && extended.Name == oid
}
