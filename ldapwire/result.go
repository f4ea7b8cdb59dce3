package ldapwire

import "github.com/udgate/udgate/internal/ber"

// A Result is the outcome of an operation (RFC 4511 §4.1.9).
type Result struct {
	Code       ResultCode
	MatchedDN  string
	Diagnostic string
	Referrals  []string
}

// A Response is the last message of an operation: the one that has its Result.
type Response interface {
	Op
	Outcome() Result
}

// Outcome returns r. Through embedding, it makes each final response a Response.
func (r Result) Outcome() Result {
	return r
}

// ResponseTo returns the kind of response that ends request, holding result.
// It returns nil for Unbind and Abandon, which have none, and for a response.
func ResponseTo(request Op, result Result) Response {
	switch request.(type) {
	case *BindRequest:
		return &BindResponse{Result: result}
	case *SearchRequest:
		return &SearchResultDone{result}
	case *ModifyRequest:
		return &ModifyResponse{result}
	case *AddRequest:
		return &AddResponse{result}
	case *DeleteRequest:
		return &DeleteResponse{result}
	case *ModifyDNRequest:
		return &ModifyDNResponse{result}
	case *CompareRequest:
		return &CompareResponse{result}
	case *ExtendedRequest:
		return &ExtendedResponse{Result: result}
	}
	return nil
}

const tagReferral = ber.Context + ber.Constructed + 3

// encodeAs writes a response that is nothing but a result.
func (r Result) encodeAs(e *ber.Encoder, tag byte) {
	mark := e.Open(tag)
	r.encodeFields(e)
	e.Close(mark)
}

func (r Result) encodeFields(e *ber.Encoder) {
	e.Int(ber.Enumerated, int32(r.Code))
	e.String(ber.OctetString, r.MatchedDN)
	e.String(ber.OctetString, r.Diagnostic)
	if len(r.Referrals) > 0 {
		e.Strings(tagReferral, r.Referrals)
	}
}

func decodeResult(d *ber.Decoder) Result {
	r := Result{
		Code:       ResultCode(d.Int(ber.Enumerated)),
		MatchedDN:  d.String(ber.OctetString),
		Diagnostic: d.String(ber.OctetString),
	}
	if d.Peek() == tagReferral {
		r.Referrals = d.Strings(tagReferral)
	}
	return r
}
