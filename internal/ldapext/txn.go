package ldapext

import (
	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/ldapwire"
)

// TxnEnd is the value of an End Transaction request (RFC 5805 §2.3).
type TxnEnd struct {
	Commit bool
	ID     string
}

// Encode returns the request's value.
func (t TxnEnd) Encode() []byte {
	return encodeSequence(func(e *ber.Encoder) {
		if !t.Commit { // DEFAULT TRUE
			e.Bool(ber.Boolean, false)
		}
		e.String(ber.OctetString, t.ID)
	})
}

// Request returns the extended request whose value is t.
func (t TxnEnd) Request() *ldapwire.ExtendedRequest {
	return &ldapwire.ExtendedRequest{Name: OIDTxnEnd, Value: t.Encode()}
}

// DecodeTxnEnd parses the request's value.
func DecodeTxnEnd(value []byte) (t TxnEnd, err error) {
	err = decodeSequence("End Transaction request", value, func(d *ber.Decoder) {
		t.Commit = d.Peek() != ber.Boolean || d.Bool(ber.Boolean)
		t.ID = d.String(ber.OctetString)
	})
	return t, err
}

// EndedTxn reports whether the transaction that an End Transaction request names is
// over, given the request's controls and its response, which is nil if none came. A
// commit that fails ends it too (RFC 5805 §3.4), unless the request itself was turned away.
func EndedTxn(controls []ldapwire.Control, response ldapwire.Op) bool {
	answer, ok := response.(*ldapwire.ExtendedResponse)
	if !ok {
		return false
	}
	if details, _ := DecodeTxnOutcome(answer.Value); answer.Code == ldapwire.Success || details.FailedID != 0 {
		return true
	}
	switch answer.Code {
	case ldapwire.Busy, ldapwire.Unavailable, ldapwire.ProtocolError, ldapwire.Referral:
		return false
	}
	return len(controls) == 0 // or else one of them may be what failed
}

// TxnOutcome is the value of an End Transaction response.
type TxnOutcome struct {
	// FailedID is the message ID of the update that failed, or 0.
	FailedID int32
	Updates  []UpdateControls
}

// UpdateControls are the response controls of one update in a transaction.
type UpdateControls struct {
	MessageID int32
	Controls  []ldapwire.Control
}

// Encode returns the response's value, which is absent if there is nothing to say.
func (t TxnOutcome) Encode() []byte {
	if t.FailedID == 0 && len(t.Updates) == 0 {
		return nil
	}
	return encodeSequence(func(e *ber.Encoder) {
		if t.FailedID != 0 {
			e.Int(ber.Integer, t.FailedID)
		}
		if len(t.Updates) > 0 {
			list := e.Open(ber.Sequence)
			for _, update := range t.Updates {
				update.encode(e)
			}
			e.Close(list)
		}
	})
}

// DecodeTxnOutcome parses the response's value, which may be absent.
func DecodeTxnOutcome(value []byte) (t TxnOutcome, err error) {
	if len(value) == 0 {
		return t, nil
	}
	err = decodeSequence("End Transaction response", value, func(d *ber.Decoder) {
		if d.Peek() == ber.Integer {
			t.FailedID = d.Int(ber.Integer)
		}
		if d.Peek() == ber.Sequence {
			for list := d.Open(ber.Sequence); list.More(); {
				t.Updates = append(t.Updates, decodeUpdateControls(list.Open(ber.Sequence)))
			}
		}
	})
	return t, err
}

func (u UpdateControls) encode(e *ber.Encoder) {
	update := e.Open(ber.Sequence)
	e.Int(ber.Integer, u.MessageID)
	list := e.Open(ber.Sequence)
	for _, c := range u.Controls {
		control := e.Open(ber.Sequence)
		e.String(ber.OctetString, c.Type)
		if c.Critical {
			e.Bool(ber.Boolean, true)
		}
		if c.Value != nil {
			e.Bytes(ber.OctetString, c.Value)
		}
		e.Close(control)
	}
	e.Close(list)
	e.Close(update)
}

func decodeUpdateControls(d ber.Decoder) UpdateControls {
	u := UpdateControls{MessageID: d.Int(ber.Integer)}
	for list := d.Open(ber.Sequence); list.More(); {
		c := list.Open(ber.Sequence)
		u.Controls = append(u.Controls, ldapwire.Control{
			Type:     c.String(ber.OctetString),
			Critical: c.OptionalBool(ber.Boolean),
			Value:    c.OptionalBytes(ber.OctetString),
		})
	}
	return u
}
