package ldapwire

import "github.com/udgate/udgate/internal/ber"

// A ModifyDNRequest renames an entry, or moves it (RFC 4511 §4.9).
type ModifyDNRequest struct {
	DN           string
	NewRDN       string
	DeleteOldRDN bool
	// NewSuperior is nil to keep the parent. An empty one names the root.
	NewSuperior *string
}

// A ModifyDNResponse answers a ModifyDNRequest.
type ModifyDNResponse struct{ Result }

const tagNewSuperior = ber.Context + 0

func (r *ModifyDNRequest) encode(e *ber.Encoder) {
	mark := e.Open(tagModifyDNRequest)
	e.String(ber.OctetString, r.DN)
	e.String(ber.OctetString, r.NewRDN)
	e.Bool(ber.Boolean, r.DeleteOldRDN)
	if r.NewSuperior != nil {
		e.String(tagNewSuperior, *r.NewSuperior)
	}
	e.Close(mark)
}

func decodeModifyDNRequest(d *ber.Decoder) *ModifyDNRequest {
	r := &ModifyDNRequest{DN: d.String(ber.OctetString), NewRDN: d.String(ber.OctetString), DeleteOldRDN: d.Bool(ber.Boolean)}
	if d.Peek() == tagNewSuperior {
		r.NewSuperior = new(d.String(tagNewSuperior))
	}
	return r
}

func (r *ModifyDNResponse) encode(e *ber.Encoder) {
	r.encodeAs(e, tagModifyDNResponse)
}
