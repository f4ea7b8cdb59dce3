package pins

import (
	"context"

	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/servers"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// A Route takes the operations of one batch to their LDAP sessions.
type Route struct {
	table   *Table
	caller  caller.Caller
	vouched servers.Vouched
	session *pin              // that every operation goes to, or nil
	proxy   *ldapwire.Control // of the authRequest, or nil
	proof   *proxyProof
	msgID   func() string // of the request's CorrelationHeader, or nil
}

// Route returns the route of a batch that is in no session.
func (t *Table) Route(c caller.Caller, vouched servers.Vouched) Route {
	return Route{table: t, caller: c, vouched: vouched, proof: new(proxyProof)}
}

// Do runs a request on the LDAP session that it belongs to: the one that holds
// its state on the server, or else any of the caller's. It returns a
// *servers.Refusal for one that the server cannot be trusted with.
func (r *Route) Do(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	request.Controls, request.IfSupported = r.withProxy(request.Op, request.Controls), r.correlation(request)
	if ldapext.Find(request.Controls, ldapext.OIDTxnSpec) != nil && !r.vouched.Rollback {
		require(&request, servers.Server.CheckTransaction)
	}
	if proxy := ldapext.Find(request.Controls, ldapext.OIDProxiedAuthz); proxy != nil && !r.vouched.Proxy {
		if refusal, err := r.guardProxied(ctx, &request, *proxy); refusal != nil || err != nil {
			return ldapwire.Message{Op: refusal}, err
		}
	}
	if r.session == nil && ldapext.Find(request.Controls, ldapext.OIDSortRequest) != nil && isSearch(request.Op) {
		return r.sendSorted(ctx, request)
	}
	return r.dispatch(ctx, request)
}

// Aside returns a route for a request that is made while another is delivering its
// entries. That one holds up its own session, so this leads to a pooled one.
func (r *Route) Aside() *Route {
	aside := *r
	aside.session = nil
	return &aside
}

func (r *Route) dispatch(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	starts := isExtended(request.Op, ldapext.OIDTxnStart)
	switch c := cursorOf(request); {
	case r.session != nil && starts:
		return r.startOn(ctx, r.session, request)
	case r.session != nil:
		return r.doOn(ctx, r.session, request)
	case c != nil:
		return r.sendOnCursor(ctx, c, request)
	case starts:
		return r.startTransaction(ctx, request)
	case isExtended(request.Op, ldapext.OIDTxnEnd):
		return r.endTransaction(ctx, request)
	case ldapext.Find(request.Controls, ldapext.OIDTxnSpec) != nil:
		return r.sendInTransaction(ctx, request)
	}
	return r.table.pool.Do(ctx, r.caller.Identity, request)
}

// doOn sends a request that may be a part of the pin's transaction.
func (r *Route) doOn(ctx context.Context, p *pin, request pool.Request) (ldapwire.Message, error) {
	if err := servers.CheckUpdate(request.Op, request.Controls); err != nil && !r.vouched.Rollback {
		return ldapwire.Message{}, err
	}
	return r.table.do(ctx, p, request)
}

// require adds a check that a server must pass before the request is sent to it. It is
// made on the session itself, since upstreams need not be of one make.
func require(request *pool.Request, check func(servers.Server) error) {
	earlier := request.Approve
	request.Approve = func(rootDSE []ldapwire.Attribute) error {
		if earlier != nil {
			if err := earlier(rootDSE); err != nil {
				return err
			}
		}
		return check(servers.Identify(rootDSE))
	}
}

func isSearch(op ldapwire.Op) bool {
	_, search := op.(*ldapwire.SearchRequest)
	return search
}

func isExtended(op ldapwire.Op, oid string) bool {
	extended, ok := op.(*ldapwire.ExtendedRequest)
	return ok && extended.Name == oid
}
