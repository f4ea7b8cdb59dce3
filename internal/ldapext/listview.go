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

// A ListView is the value of a virtual list view control, in either direction. Both
// have three fields, and then the context ID by which the server finds the view.
type ListView struct {
	fields    [3]element
	ContextID string // empty if absent
}

type element struct {
	tag      byte
	contents string
}

// DecodeListView parses the control's value.
func DecodeListView(value []byte) (v ListView, err error) {
	err = decodeSequence("virtual list view control", value, func(d *ber.Decoder) {
		for i := range v.fields {
			tag := d.Peek()
			v.fields[i] = element{tag, d.String(tag)}
		}
		v.ContextID = d.OptionalString(ber.OctetString)
	})
	return v, err
}

// Encode returns the control's value.
func (v ListView) Encode() []byte {
	return encodeSequence(func(e *ber.Encoder) {
		for _, field := range v.fields {
			e.String(field.tag, field.contents)
		}
		if v.ContextID != "" {
			e.String(ber.OctetString, v.ContextID)
		}
	})
}
