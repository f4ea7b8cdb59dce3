package ldapserver

import (
	"maps"
	"slices"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/ldapwire"
)

// requestKind is a kind of request that has a response, or a set of kinds.
type requestKind uint16

const (
	kindBind requestKind = 1 << iota
	kindSearch
	kindCompare
	kindAdd
	kindModify
	kindDelete
	kindModifyDN
	kindWhoAmI
	kindCancel
	kindStartTLS
	kindTxnStart
	kindTxnEnd
	kindManage
	kindErase
	kindUnknownExtended

	kindUpdate  = kindAdd | kindModify | kindDelete | kindModifyDN
	kindOfEntry = kindSearch | kindCompare | kindUpdate
)

var extensions = map[string]requestKind{
	ldapext.OIDWhoAmI:       kindWhoAmI,
	ldapext.OIDCancel:       kindCancel,
	ldapext.OIDStartTLS:     kindStartTLS,
	ldapext.OIDTxnStart:     kindTxnStart,
	ldapext.OIDTxnEnd:       kindTxnEnd,
	ldapext.OIDEraseHistory: kindErase,
	manage.OID:              kindManage,
}

// kindOf returns 0 for a message that asks for no response.
func kindOf(op ldapwire.Op) requestKind {
	switch op := op.(type) {
	case *ldapwire.BindRequest:
		return kindBind
	case *ldapwire.SearchRequest:
		return kindSearch
	case *ldapwire.CompareRequest:
		return kindCompare
	case *ldapwire.AddRequest:
		return kindAdd
	case *ldapwire.ModifyRequest:
		return kindModify
	case *ldapwire.DeleteRequest:
		return kindDelete
	case *ldapwire.ModifyDNRequest:
		return kindModifyDN
	case *ldapwire.ExtendedRequest:
		if kind, ok := extensions[op.Name]; ok {
			return kind
		}
		return kindUnknownExtended
	}
	return 0
}

// Supported returns the attributes in which the root DSE lists the controls and
// extended operations of a server.
func Supported(startTLS, throughAliases bool) []ldapwire.Attribute {
	offered := maps.Clone(extensions)
	if !startTLS {
		delete(offered, ldapext.OIDStartTLS)
	}
	controls := slices.DeleteFunc(slices.Sorted(maps.Keys(controlKinds)), func(oid string) bool { return kindsSuiting(oid, throughAliases) == 0 })
	return []ldapwire.Attribute{
		{Type: "supportedControl", Values: controls},
		{Type: "supportedExtension", Values: slices.Sorted(maps.Keys(offered))},
	}
}
