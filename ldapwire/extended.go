package ldapwire

import "github.com/udgate/udgate/internal/ber"

// An ExtendedRequest is an operation named by an OID (RFC 4511 §4.12).
type ExtendedRequest struct {
	Name  string
	Value []byte // nil if absent
}

// An ExtendedResponse answers an ExtendedRequest. With message ID 0 it is an
// unsolicited notification (RFC 4511 §4.4).
type ExtendedResponse struct {
	Result
	Name  string // empty if absent
	Value []byte // nil if absent
}

// An IntermediateResponse may come before the last response of an operation
// (RFC 4511 §4.13).
type IntermediateResponse struct {
	Name  string // empty if absent
	Value []byte // nil if absent
}

const (
	tagName          = ber.Context + 0
	tagValue         = ber.Context + 1
	tagResponseName  = ber.Context + 10
	tagResponseValue = ber.Context + 11
)

func (r *ExtendedRequest) encode(e *ber.Encoder) {
	mark := e.Open(tagExtendedRequest)
	e.String(tagName, r.Name)
	encodeOptional(e, tagValue, r.Value)
	e.Close(mark)
}

func (r *ExtendedResponse) encode(e *ber.Encoder) {
	mark := e.Open(tagExtendedResponse)
	r.encodeFields(e)
	encodeNonEmpty(e, tagResponseName, r.Name)
	encodeOptional(e, tagResponseValue, r.Value)
	e.Close(mark)
}

func (r *IntermediateResponse) encode(e *ber.Encoder) {
	mark := e.Open(tagIntermediateResponse)
	encodeNonEmpty(e, tagName, r.Name)
	encodeOptional(e, tagValue, r.Value)
	e.Close(mark)
}
