package ldapext

import "github.com/udgate/udgate/internal/ber"

// DecodeListViewTarget returns the value at which a virtual list view is to start,
// or "" if it starts at an offset (draft-ietf-ldapext-ldapv3-vlv §6.1).
func DecodeListViewTarget(value []byte) (target string, err error) {
	const byOffset, byValue = ber.Context + ber.Constructed + 0, ber.Context + 1
	err = decodeSequence("virtual list view control", value, func(d *ber.Decoder) {
		d.Int(ber.Integer)
		d.Int(ber.Integer)
		if d.Peek() == byValue {
			target = d.String(byValue)
		} else {
			d.Open(byOffset)
		}
	})
	return target, err
}
