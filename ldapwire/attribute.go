package ldapwire

import "github.com/udgate/udgate/internal/ber"

// An Attribute is an attribute description and its values (RFC 4511 §4.1.7).
type Attribute struct {
	Type   string
	Values []string
}

// An Assertion is an attribute description and one value (RFC 4511 §4.1.6).
type Assertion struct {
	Type  string
	Value string
}

func (a Attribute) encode(e *ber.Encoder) {
	mark := e.Open(ber.Sequence)
	e.String(ber.OctetString, a.Type)
	e.Strings(ber.Set, a.Values)
	e.Close(mark)
}

func decodeAttribute(outer *ber.Decoder) Attribute {
	d := outer.Open(ber.Sequence)
	a := Attribute{Type: d.String(ber.OctetString), Values: d.Strings(ber.Set)}
	d.SkipRest()
	return a
}

// encodeEntry writes the shape that AddRequest and SearchResultEntry share.
func encodeEntry(e *ber.Encoder, tag byte, dn string, attributes []Attribute) {
	entry := e.Open(tag)
	e.String(ber.OctetString, dn)
	list := e.Open(ber.Sequence)
	for _, a := range attributes {
		a.encode(e)
	}
	e.Close(list)
	e.Close(entry)
}

func decodeAttributes(d *ber.Decoder) []Attribute {
	list := d.Open(ber.Sequence)
	attributes := sliceFor[Attribute](&list)
	for list.More() {
		attributes = append(attributes, decodeAttribute(&list))
	}
	return attributes
}

func (a Assertion) encodeAs(e *ber.Encoder, tag byte) {
	mark := e.Open(tag)
	e.String(ber.OctetString, a.Type)
	e.String(ber.OctetString, a.Value)
	e.Close(mark)
}

func decodeAssertion(outer *ber.Decoder, tag byte) Assertion {
	d := outer.Open(tag)
	a := Assertion{Type: d.String(ber.OctetString), Value: d.String(ber.OctetString)}
	d.SkipRest()
	return a
}
