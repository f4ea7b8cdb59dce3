package ldapext

import "github.com/udgate/udgate/internal/ber"

// Paging is the value of the paged results control, in both directions (RFC 2696).
type Paging struct {
	// Size is the page size in a request, and an estimate of the total in a response.
	Size int32
	// Cookie is empty in the first request and in the last response.
	Cookie string
}

// Encode returns the control's value.
func (p Paging) Encode() []byte {
	return encodeSequence(func(e *ber.Encoder) {
		e.Int(ber.Integer, p.Size)
		e.String(ber.OctetString, p.Cookie)
	})
}

// DecodePaging parses the control's value.
func DecodePaging(value []byte) (p Paging, err error) {
	err = decodeSequence("paged results control", value, func(d *ber.Decoder) {
		p = Paging{Size: d.Int(ber.Integer), Cookie: d.String(ber.OctetString)}
	})
	return p, err
}
