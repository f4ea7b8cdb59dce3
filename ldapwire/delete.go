package ldapwire

import "github.com/udgate/udgate/internal/ber"

// A DeleteRequest removes an entry (RFC 4511 §4.8).
type DeleteRequest struct {
	DN string
}

// A DeleteResponse answers a DeleteRequest.
type DeleteResponse struct{ Result }

func (r *DeleteRequest) encode(e *ber.Encoder) {
	e.String(tagDeleteRequest, r.DN)
}

func (r *DeleteResponse) encode(e *ber.Encoder) {
	r.encodeAs(e, tagDeleteResponse)
}
