package dump

import "strings"

// operational has the attributes that servers add to an entry for their own use.
var operational = setOf(
	// RFC 4512, RFC 4530, RFC 5020, RFC 3671 and X.501.
	`createTimestamp creatorsName modifyTimestamp modifiersName structuralObjectClass
	governingStructureRule subschemaSubentry entryUUID entryDN hasSubordinates numSubordinates
	collectiveAttributeSubentries`,
	// OpenLDAP and its overlays.
	`entryCSN contextCSN memberOf authTimestamp entryTtl entryExpireTimestamp auditContext
	OpenLDAPaci`,
	// 389 Directory Server, and the Sun servers from which it and OpenDJ descend.
	`aci aclRights aclRightsInfo entryid parentid ancestorid dncomp nsUniqueId nsParentUniqueId
	entryusn dsEntryDN nscpEntryDN nscpEntryWSI tombstoneNumSubordinates nsds50ruv
	nsds5ReplConflict conflictCSN copiedFrom copyingFrom internalCreatorsName
	internalModifiersName nsBackendSuffix nsRole nsSizeLimit nsTimeLimit nsIdleTimeout
	nsLookThroughLimit nsIDListScanLimit nsPagedSizeLimit nsPagedLookThroughLimit
	nsPagedIDListScanLimit`,
	// OpenDJ.
	`etag isMemberOf ds-entry-unique-id ds-sync-hist ds-sync-state ds-sync-generation-id
	ds-sync-conflict ds-sync-fractional-exclude ds-sync-fractional-include ds-privilege-name
	ds-rlim-size-limit ds-rlim-time-limit ds-rlim-idle-time-limit ds-rlim-lookthrough-limit
	ds-rlim-cursor-entry-limit`,
	// ApacheDS.
	`entryParentId nbChildren nbSubordinates accessControlSubentries`,
	// Active Directory.
	`instanceType whenCreated whenChanged uSNCreated uSNChanged objectGUID objectCategory
	dSCorePropagationData nTSecurityDescriptor replPropertyMetaData replUpToDateVector`,
)

// accountState has the operational attributes that describe an account, such as whether
// it is locked. A client may rely on them where the server does not.
var accountState = setOf(
	// The password policy of OpenLDAP and OpenDJ.
	`pwdChangedTime pwdAccountLockedTime pwdFailureTime pwdHistory pwdGraceUseTime pwdReset
	pwdPolicySubentry pwdLastSuccess pwdStartTime pwdEndTime pwdAccountTmpLockoutEnd`,
	// 389 Directory Server.
	`nsAccountLock nsRoleDN passwordExpirationTime passwordExpWarned passwordRetryCount
	retryCountResetTime accountUnlockTime passwordHistory passwordGraceUserTime
	passwordAllowChangeTime pwdUpdateTime pwdTPRReset pwdTPRUseCount pwdTPRValidFrom
	pwdTPRExpireAt lastLoginTime lastLoginHistory acctPolicySubentry`,
	// OpenDJ.
	`ds-pwp-account-disabled ds-pwp-account-expiration-time ds-pwp-last-login-time
	ds-pwp-password-changed-by-required-time ds-pwp-password-expiration-time
	ds-pwp-password-policy-dn ds-pwp-reset-time ds-pwp-warned-time`,
)

func setOf(lists ...string) map[string]bool {
	set := map[string]bool{}
	for name := range strings.FieldsSeq(strings.ToLower(strings.Join(lists, " "))) {
		set[name] = true
	}
	return set
}

// IsOperational reports whether some server is known to keep an attribute of that
// name for its own use. The name may have options.
func IsOperational(description string) bool {
	name, _, _ := strings.Cut(description, ";")
	return operational[strings.ToLower(name)] || IsAccountState(name)
}

// IsAccountState reports whether name is that of an operational attribute which
// describes an account, and not the server.
func IsAccountState(name string) bool { return accountState[strings.ToLower(name)] }
