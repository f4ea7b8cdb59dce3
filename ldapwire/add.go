package ldapwire

import "github.com/udgate/udgate/internal/ber"

// An AddRequest creates an entry (RFC 4511 §4.7).
type AddRequest struct {
	DN         string
	Attributes []Attribute
}

// An AddResponse answers an AddRequest.
type AddResponse struct{ Result }

func (r *AddRequest) encode(e *ber.Encoder) {
	encodeEntry(e, tagAddRequest, r.DN, r.Attributes)
}

func (r *AddResponse) encode(e *ber.Encoder) {
	r.encodeAs(e, tagAddResponse)
}
