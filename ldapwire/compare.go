package ldapwire

import "github.com/udgate/udgate/internal/ber"

// A CompareRequest asks whether an entry holds a value (RFC 4511 §4.10).
type CompareRequest struct {
	DN        string
	Assertion Assertion
}

// A CompareResponse answers a CompareRequest.
type CompareResponse struct{ Result }

func (r *CompareRequest) encode(e *ber.Encoder) {
	mark := e.Open(tagCompareRequest)
	e.String(ber.OctetString, r.DN)
	r.Assertion.encodeAs(e, ber.Sequence)
	e.Close(mark)
}

func (r *CompareResponse) encode(e *ber.Encoder) {
	r.encodeAs(e, tagCompareResponse)
}
