package ldapserver

import (
	"errors"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// controlKinds has each supported control, and the requests that it suits.
var controlKinds = map[string]requestKind{
	ldapext.OIDAssertion:        kindOfEntry,
	ldapext.OIDPreRead:          kindModify | kindDelete | kindModifyDN,
	ldapext.OIDPostRead:         kindModify | kindAdd | kindModifyDN,
	ldapext.OIDTxnSpec:          kindUpdate,
	ldapext.OIDPagedResults:     kindSearch,
	ldapext.OIDSortRequest:      kindSearch,
	ldapext.OIDSyncRequest:      kindSearch,
	ldapext.OIDPersistentSearch: kindSearch,
	ldapext.OIDSubtreeDelete:    kindDelete,
	ldapext.OIDFollowAlias:      kindModify | kindDelete | kindModifyDN | kindCompare,
	ldapext.OIDCorrelationID:    kindUpdate | kindTxnStart | kindTxnEnd | kindErase,
	ldapext.OIDManageDsaIT:      kindOfEntry, // there are no referrals for it to switch off
	ldapext.OIDProxiedAuthz:     kindOfEntry | kindWhoAmI | kindCancel | kindTxnStart | kindTxnEnd,
}

// kindsSuiting returns the requests that a control suits: none, if it is not supported.
func kindsSuiting(oid string, throughAliases bool) requestKind {
	if oid == ldapext.OIDFollowAlias && !throughAliases {
		return 0
	}
	return controlKinds[oid]
}

// controls is what the controls of a request ask for.
type controls struct {
	assertion         ldapwire.Filter
	preRead, postRead *[]string
	paging            *ldapext.Paging
	sort              []ldapext.SortKey
	mustSort          bool
	sync              *ldapext.SyncRequest
	persistent        *ldapext.PersistentSearch
	mustFollow        bool
	subtree           bool
	followAlias       bool
	proxy             *string
	correlationID     string
	size              int // of the values, in bytes
}

// follows reports whether a search is to follow changes.
func (c *controls) follows() bool { return c.sync != nil || c.persistent != nil }

// read follows RFC 4511 §4.1.11: a control that is unknown, or does not suit the
// request, is ignored unless it is critical.
func (c *controls) read(kind requestKind, list []ldapwire.Control, maxFilterDepth int, throughAliases bool) error {
	for i, control := range list {
		c.size += len(control.Type) + len(control.Value)
		switch suits := kindsSuiting(control.Type, throughAliases)&kind != 0; {
		case !suits && control.Critical:
			return result.Errorf(ldapwire.UnavailableCriticalExtension, "the critical control %.64q is not supported on this request", control.Type)
		case !suits:
		case ldapext.Find(list[:i], control.Type) != nil:
			return result.Errorf(ldapwire.ProtocolError, "the control %s is given twice", control.Type)
		default:
			if err := c.decode(control, maxFilterDepth); err != nil {
				return result.Errorf(ldapwire.ProtocolError, "the control %s: %v", control.Type, err)
			}
		}
	}
	return nil
}

func (c *controls) decode(control ldapwire.Control, maxFilterDepth int) (err error) {
	switch control.Type {
	case ldapext.OIDAssertion:
		c.assertion, err = ldapwire.DecodeFilter(control.Value, maxFilterDepth)
	case ldapext.OIDPreRead:
		c.preRead = new([]string)
		*c.preRead, err = ldapext.DecodeAttributeSelection(control.Value)
	case ldapext.OIDPostRead:
		c.postRead = new([]string)
		*c.postRead, err = ldapext.DecodeAttributeSelection(control.Value)
	case ldapext.OIDPagedResults:
		c.paging = new(ldapext.Paging)
		if *c.paging, err = ldapext.DecodePaging(control.Value); err == nil && c.paging.Size < 0 {
			return errors.New("the page size is negative")
		}
	case ldapext.OIDSortRequest:
		c.mustSort = control.Critical
		if c.sort, err = ldapext.DecodeSortKeys(control.Value); err == nil && len(c.sort) == 0 {
			return errors.New("it has no sort key")
		}
	case ldapext.OIDSyncRequest:
		c.sync, c.mustFollow = new(ldapext.SyncRequest), control.Critical
		*c.sync, err = ldapext.DecodeSyncRequest(control.Value)
	case ldapext.OIDPersistentSearch:
		c.persistent, c.mustFollow = new(ldapext.PersistentSearch), control.Critical
		*c.persistent, err = ldapext.DecodePersistentSearch(control.Value)
	case ldapext.OIDSubtreeDelete:
		c.subtree = true
	case ldapext.OIDCorrelationID:
		c.correlationID = printable(control.Value)
	case ldapext.OIDFollowAlias:
		// A server that ignored it would change the alias in place of the subscriber.
		if !control.Critical || len(control.Value) > 0 {
			return errors.New("it must be critical, and have no value")
		}
		c.followAlias = true
	case ldapext.OIDProxiedAuthz, ldapext.OIDTxnSpec: // RFC 4370 §3, RFC 5805 §2.2
		if !control.Critical || control.Value == nil {
			return errors.New("it must be critical, and have a value")
		}
		if control.Type == ldapext.OIDProxiedAuthz {
			c.proxy = new(string(control.Value))
		}
	}
	return err
}
