package ldapext

import (
	"fmt"
	"strings"

	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/ldapwire"
)

// A PasswordPolicy is what a server says of a password, in the response control of
// draft-behera-ldap-password-policy §6.2. The zero value says nothing.
type PasswordPolicy struct {
	// ExpiresIn is in seconds. Each field is nil if it is absent.
	ExpiresIn, GraceLogins, Error *int32
}

// policyErrors are the draft's names, in the order of their values.
var policyErrors = []string{
	"passwordExpired", "accountLocked", "changeAfterReset", "passwordModNotAllowed", "mustSupplyOldPassword",
	"insufficientPasswordQuality", "passwordTooShort", "passwordTooYoung", "passwordInHistory", "passwordTooLong",
}

// PasswordPolicyIn returns what a response's controls say. A malformed one says nothing.
func PasswordPolicyIn(controls []ldapwire.Control) (p PasswordPolicy) {
	control := Find(controls, OIDPasswordPolicy)
	if control == nil {
		return p
	}
	const warningTag, expiresTag, graceTag, errorTag = ber.Context + ber.Constructed + 0, ber.Context + 0, ber.Context + 1, ber.Context + 1
	err := decodeSequence("password policy control", control.Value, func(d *ber.Decoder) {
		if d.Peek() == warningTag {
			switch warning := d.Open(warningTag); warning.Peek() {
			case expiresTag:
				p.ExpiresIn = new(warning.Int(expiresTag))
			case graceTag:
				p.GraceLogins = new(warning.Int(graceTag))
			}
		}
		if d.Peek() == errorTag {
			p.Error = new(d.Int(errorTag))
		}
	})
	if err != nil {
		return PasswordPolicy{}
	}
	return p
}

// String gives the fields by the draft's names, as in "graceAuthNsRemaining=2".
func (p PasswordPolicy) String() string {
	var fields []string
	if p.ExpiresIn != nil {
		fields = append(fields, fmt.Sprint("timeBeforeExpiration=", *p.ExpiresIn))
	}
	if p.GraceLogins != nil {
		fields = append(fields, fmt.Sprint("graceAuthNsRemaining=", *p.GraceLogins))
	}
	switch {
	case p.Error == nil:
	case 0 <= *p.Error && int(*p.Error) < len(policyErrors):
		fields = append(fields, "error="+policyErrors[*p.Error])
	default:
		fields = append(fields, fmt.Sprint("error=", *p.Error))
	}
	return strings.Join(fields, ", ")
}
