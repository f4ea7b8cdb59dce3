package store

import (
	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/ldapwire"
)

// EncodeState writes e as a notification and a change of the history hold it. It
// leaves out the parent's key, and writes nothing for nil.
func EncodeState(out *ber.Encoder, tag byte, e *Entry) {
	if e == nil {
		return
	}
	state := out.Open(tag)
	for _, text := range [...]string{e.Key, e.Subscriber, e.DN} {
		out.String(ber.OctetString, text)
	}
	for _, a := range e.Attributes {
		out.String(ber.OctetString, a.Type)
		out.Strings(ber.Set, a.Values)
	}
	out.Close(state)
}

// DecodeState reads what [EncodeState] wrote, or returns nil if another tag comes next.
func DecodeState(from *ber.Decoder, tag byte) *Entry {
	if from.Peek() != tag {
		return nil
	}
	d := from.Open(tag)
	e := &Entry{Key: d.String(ber.OctetString), Subscriber: d.String(ber.OctetString), DN: d.String(ber.OctetString)}
	e.Attributes = make([]ldapwire.Attribute, 0, d.Count()/2)
	for d.More() {
		e.Attributes = append(e.Attributes, ldapwire.Attribute{Type: d.String(ber.OctetString), Values: d.Strings(ber.Set)})
	}
	return e
}
