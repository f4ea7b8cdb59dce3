package ldapwire

import "github.com/udgate/udgate/internal/ber"

// An AbandonRequest asks the server to drop a running operation of the same
// session. It has no response (RFC 4511 §4.11).
type AbandonRequest struct {
	MessageID int32
}

func (r *AbandonRequest) encode(e *ber.Encoder) {
	e.Int(tagAbandonRequest, r.MessageID)
}
