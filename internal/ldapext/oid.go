package ldapext

import "github.com/udgate/udgate/ldapwire"

// Controls.
const (
	OIDAssertion     = "1.3.6.1.1.12"             // RFC 4528
	OIDPreRead       = "1.3.6.1.1.13.1"           // RFC 4527
	OIDPostRead      = "1.3.6.1.1.13.2"           // RFC 4527
	OIDMatchedValues = "1.2.826.0.1.3344810.2.3"  // RFC 3876
	OIDTxnSpec       = "1.3.6.1.1.21.2"           // RFC 5805
	OIDPagedResults  = "1.2.840.113556.1.4.319"   // RFC 2696
	OIDSortRequest   = "1.2.840.113556.1.4.473"   // RFC 2891
	OIDSortResponse  = "1.2.840.113556.1.4.474"   // RFC 2891
	OIDSubtreeDelete = "1.2.840.113556.1.4.805"   // Active Directory's tree delete
	OIDManageDsaIT   = "2.16.840.1.113730.3.4.2"  // RFC 3296
	OIDListView      = "2.16.840.1.113730.3.4.9"  // draft-ietf-ldapext-ldapv3-vlv
	OIDProxiedAuthz  = "2.16.840.1.113730.3.4.18" // RFC 4370

	OIDListViewResponse     = "2.16.840.1.113730.3.4.10"  // draft-ietf-ldapext-ldapv3-vlv
	OIDPasswordPolicy       = "1.3.6.1.4.1.42.2.27.8.5.1" // draft-behera-ldap-password-policy
	OIDSyncRequest          = "1.3.6.1.4.1.4203.1.9.1.1"  // RFC 4533
	OIDSyncState            = "1.3.6.1.4.1.4203.1.9.1.2"  // RFC 4533
	OIDSyncDone             = "1.3.6.1.4.1.4203.1.9.1.3"  // RFC 4533
	OIDEntryChange          = "2.16.840.1.113730.3.4.7"   // draft-ietf-ldapext-psearch
	OIDPersistentSearch     = "2.16.840.1.113730.3.4.3"   // draft-ietf-ldapext-psearch
	OIDNotification         = "1.2.840.113556.1.4.528"    // Active Directory's persistent search
	OIDDirSync              = "1.2.840.113556.1.4.841"    // Active Directory's synchronization
	OIDExtendedDN           = "1.2.840.113556.1.4.529"    // Active Directory: a DN comes with its GUID and SID
	OIDShowDeleted          = "1.2.840.113556.1.4.417"    // Active Directory
	OIDShowRecycled         = "1.2.840.113556.1.4.2064"   // Active Directory
	OIDShowDeactivatedLinks = "1.2.840.113556.1.4.2065"   // Active Directory
)

// udgate's own, under an arc that is a UUID (ITU-T X.667).
const (
	// OIDFollowAlias is a control that makes an update of an alias act on the alias's target.
	OIDFollowAlias = "2.25.115634292600434296778512773871940878357.1"
	// OIDEraseHistory is an extended operation. Its request has a subscriber's UUID as
	// text, and its response the number of commits that were erased.
	OIDEraseHistory = "2.25.115634292600434296778512773871940878357.3"
	// OIDCorrelationID is a control whose value is the text that the history notes beside an update.
	OIDCorrelationID = "2.25.115634292600434296778512773871940878357.4"
)

// Extended operations, unsolicited notifications and intermediate responses.
const (
	OIDCancel                = "1.3.6.1.1.8"              // RFC 3909
	OIDTxnStart              = "1.3.6.1.1.21.1"           // RFC 5805
	OIDTxnEnd                = "1.3.6.1.1.21.3"           // RFC 5805
	OIDTxnAborted            = "1.3.6.1.1.21.4"           // RFC 5805
	OIDNoticeOfDisconnection = "1.3.6.1.4.1.1466.20036"   // RFC 4511 §4.4.1
	OIDStartTLS              = "1.3.6.1.4.1.1466.20037"   // RFC 4511 §4.14
	OIDPasswordModify        = "1.3.6.1.4.1.4203.1.11.1"  // RFC 3062
	OIDWhoAmI                = "1.3.6.1.4.1.4203.1.11.3"  // RFC 4532
	OIDSyncInfo              = "1.3.6.1.4.1.4203.1.9.1.4" // RFC 4533
)

// Find returns the first control of the given type, or nil.
func Find(controls []ldapwire.Control, oid string) *ldapwire.Control {
	for i := range controls {
		if controls[i].Type == oid {
			return &controls[i]
		}
	}
	return nil
}
