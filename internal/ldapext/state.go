package ldapext

import (
	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/ldapwire"
)

// harmless has the controls and extended operations after which a connection can
// serve any other request. A paged search and a transaction do keep state, but say
// when it has ended. A virtual list view does not say so, and is not listed.
var harmless = map[string]bool{
	OIDAssertion: true, OIDPreRead: true, OIDPostRead: true, OIDMatchedValues: true, OIDSortRequest: true,
	OIDSubtreeDelete: true, OIDManageDsaIT: true, OIDProxiedAuthz: true, OIDPasswordPolicy: true, OIDSyncRequest: true,
	OIDDirSync: true, OIDExtendedDN: true, OIDShowDeleted: true, OIDShowRecycled: true, OIDShowDeactivatedLinks: true,
	OIDPagedResults: true, OIDTxnSpec: true, OIDFollowAlias: true, OIDCorrelationID: true,
	OIDTxnEnd: true, OIDCancel: true, OIDPasswordModify: true, OIDWhoAmI: true, manage.OID: true, OIDEraseHistory: true,

	"1.3.6.1.1.22":               true, // don't use copy, RFC 6171
	"1.3.6.1.4.1.4203.1.10.1":    true, // subentries, RFC 3672
	"1.3.6.1.4.1.4203.666.5.2":   true, // no-op
	"1.3.6.1.4.1.4203.666.5.12":  true, // relax rules
	"1.3.6.1.4.1.4203.666.5.16":  true, // dereference
	"1.3.6.1.4.1.21008.108.63.1": true, // session tracking
	"1.3.6.1.4.1.42.2.27.9.5.2":  true, // get effective rights
	"1.2.840.113556.1.4.619":     true, // lazy commit
	"1.2.840.113556.1.4.801":     true, // security descriptor flags
	"1.2.840.113556.1.4.1339":    true, // domain scope
	"1.2.840.113556.1.4.1340":    true, // search options
	"1.2.840.113556.1.4.1413":    true, // permissive modify
	"1.2.840.113556.1.4.1504":    true, // attribute scoped query
	"1.2.840.113556.1.4.2239":    true, // policy hints
}

// MayLeaveState reports whether a control or an extended operation could leave
// something on its connection for a later request to find. An unknown one could.
func MayLeaveState(oid string) bool {
	return !harmless[oid]
}

// Persists reports whether a request is a search that goes on to send changes as
// they happen, and has no end of its own.
func Persists(op ldapwire.Op, controls []ldapwire.Control) bool {
	if _, search := op.(*ldapwire.SearchRequest); !search {
		return false
	}
	for _, c := range controls {
		if c.Type == OIDPersistentSearch || c.Type == OIDNotification {
			return true
		}
		if c.Type != OIDSyncRequest {
			continue
		}
		if request, _ := DecodeSyncRequest(c.Value); request.Persist { // the server refuses a malformed one
			return true
		}
	}
	return false
}
