package outcome

import (
	"net/http"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/ldapwire"
)

// statuses is the one table from LDAP results to HTTP.
var statuses = map[ldapwire.ResultCode]int{
	ldapwire.ProtocolError:             http.StatusBadRequest,
	ldapwire.UndefinedAttributeType:    http.StatusBadRequest,
	ldapwire.InappropriateMatching:     http.StatusBadRequest,
	ldapwire.ConstraintViolation:       http.StatusBadRequest,
	ldapwire.InvalidAttributeSyntax:    http.StatusBadRequest,
	ldapwire.InvalidDNSyntax:           http.StatusBadRequest,
	ldapwire.NamingViolation:           http.StatusBadRequest,
	ldapwire.ObjectClassViolation:      http.StatusBadRequest,
	ldapwire.NotAllowedOnRDN:           http.StatusBadRequest,
	ldapwire.ObjectClassModsProhibited: http.StatusBadRequest,

	ldapwire.AuthMethodNotSupported:      http.StatusUnauthorized,
	ldapwire.StrongerAuthRequired:        http.StatusUnauthorized,
	ldapwire.InappropriateAuthentication: http.StatusUnauthorized,
	ldapwire.InvalidCredentials:          http.StatusUnauthorized,

	ldapwire.ConfidentialityRequired:  http.StatusForbidden,
	ldapwire.InsufficientAccessRights: http.StatusForbidden,
	ldapwire.AuthorizationDenied:      http.StatusForbidden,

	ldapwire.NoSuchObject: http.StatusNotFound,

	ldapwire.AttributeOrValueExists: http.StatusConflict,
	ldapwire.NotAllowedOnNonLeaf:    http.StatusConflict,
	ldapwire.EntryAlreadyExists:     http.StatusConflict,

	ldapwire.AssertionFailed: http.StatusPreconditionFailed,

	ldapwire.Busy:        http.StatusServiceUnavailable,
	ldapwire.Unavailable: http.StatusServiceUnavailable,

	ldapwire.TimeLimitExceeded: http.StatusGatewayTimeout,
}

func statusOf(code ldapwire.ResultCode) int {
	if !dsml.IsFailure(code) {
		return http.StatusOK
	}
	if status, ok := statuses[code]; ok {
		return status
	}
	return http.StatusInternalServerError
}
