package gateway

import (
	"context"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// send runs a request on the LDAP session that it belongs to: the one that
// holds its state on the server, or else any of the caller's.
func (b *batch) send(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	_, search := request.Op.(*ldapwire.SearchRequest)
	switch {
	case b.session != nil:
		return b.pins.do(ctx, b.session, request)
	case search && ldapext.Find(request.Controls, ldapext.OIDPagedResults) != nil:
		return b.sendPaged(ctx, request)
	case isExtended(request.Op, ldapext.OIDTxnStart):
		return b.startTransaction(ctx, request)
	case isExtended(request.Op, ldapext.OIDTxnEnd):
		return b.endTransaction(ctx, request)
	case ldapext.Find(request.Controls, ldapext.OIDTxnSpec) != nil:
		return b.sendInTransaction(ctx, request)
	}
	return b.pool.Do(ctx, b.identity, request)
}

// handlesOf returns the cookie and the transaction identifier that a request
// has, if any. One that is malformed comes back empty.
func handlesOf(r *dsml.Request) (handles []string) {
	if control := ldapext.Find(r.Controls, ldapext.OIDPagedResults); control != nil {
		paging, _ := ldapext.DecodePaging(control.Value)
		handles = append(handles, paging.Cookie)
	}
	if control := ldapext.Find(r.Controls, ldapext.OIDTxnSpec); control != nil {
		handles = append(handles, string(control.Value))
	}
	if isExtended(r.Op, ldapext.OIDTxnEnd) {
		end, _ := ldapext.DecodeTxnEnd(r.Op.(*ldapwire.ExtendedRequest).Value)
		handles = append(handles, end.ID)
	}
	return handles
}

// withValue returns a copy of controls in which the one of type oid has value.
func withValue(controls []ldapwire.Control, oid string, value []byte) []ldapwire.Control {
	controls = append([]ldapwire.Control(nil), controls...)
	ldapext.Find(controls, oid).Value = append([]byte{}, value...)
	return controls
}
