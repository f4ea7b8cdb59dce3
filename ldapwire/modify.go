package ldapwire

import "github.com/udgate/udgate/internal/ber"

// A ModifyRequest applies changes to an entry, in order and as one (RFC 4511 §4.6).
type ModifyRequest struct {
	DN      string
	Changes []Change
}

// A Change is one step of a ModifyRequest.
type Change struct {
	Operation ChangeOperation
	Attribute Attribute
}

// A ChangeOperation says what a Change does with its values.
type ChangeOperation int32

// The operations of RFC 4511 §4.6, and increment of RFC 4525.
const (
	ChangeAdd ChangeOperation = iota
	ChangeDelete
	ChangeReplace
	ChangeIncrement
)

// A ModifyResponse answers a ModifyRequest.
type ModifyResponse struct{ Result }

func (r *ModifyRequest) encode(e *ber.Encoder) {
	mark := e.Open(tagModifyRequest)
	e.String(ber.OctetString, r.DN)
	list := e.Open(ber.Sequence)
	for _, c := range r.Changes {
		change := e.Open(ber.Sequence)
		e.Int(ber.Enumerated, int32(c.Operation))
		c.Attribute.encode(e)
		e.Close(change)
	}
	e.Close(list)
	e.Close(mark)
}

func decodeModifyRequest(d *ber.Decoder) *ModifyRequest {
	r := &ModifyRequest{DN: d.String(ber.OctetString)}
	list := d.Open(ber.Sequence)
	r.Changes = sliceFor[Change](&list)
	for list.More() {
		change := list.Open(ber.Sequence)
		r.Changes = append(r.Changes, Change{ChangeOperation(change.Int(ber.Enumerated)), decodeAttribute(&change)})
		change.SkipRest()
	}
	return r
}

func (r *ModifyResponse) encode(e *ber.Encoder) {
	r.encodeAs(e, tagModifyResponse)
}
