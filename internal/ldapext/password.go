package ldapext

import "github.com/udgate/udgate/internal/ber"

// PasswordModify is the value of a Password Modify request (RFC 3062 §2). A field
// that is absent is empty.
type PasswordModify struct {
	User, Old, New string
}

// DecodePasswordModify parses the request's value, which may be absent.
func DecodePasswordModify(value []byte) (p PasswordModify, err error) {
	if len(value) == 0 {
		return p, nil
	}
	err = decodeSequence("Password Modify request", value, func(d *ber.Decoder) {
		p = PasswordModify{User: d.OptionalString(ber.Context + 0), Old: d.OptionalString(ber.Context + 1), New: d.OptionalString(ber.Context + 2)}
		d.End()
	})
	return p, err
}
