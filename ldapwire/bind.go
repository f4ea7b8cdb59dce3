package ldapwire

import "github.com/udgate/udgate/internal/ber"

// A BindRequest authenticates a session (RFC 4511 §4.2).
type BindRequest struct {
	Version int32 // 3 for LDAPv3
	Name    string
	// Password is that of a simple Bind. It is not sent if SASL is set.
	Password string
	SASL     *SASLCredentials
}

// SASLCredentials are one step of a SASL Bind.
type SASLCredentials struct {
	Mechanism   string
	Credentials []byte // nil if absent
}

// A BindResponse answers a BindRequest.
type BindResponse struct {
	Result
	ServerSASLCredentials []byte // nil if absent
}

// An UnbindRequest ends a session, and has no response (RFC 4511 §4.3).
type UnbindRequest struct{}

const (
	tagSimple                = ber.Context + 0
	tagSASL                  = ber.Context + ber.Constructed + 3
	tagServerSASLCredentials = ber.Context + 7
)

func (r *BindRequest) encode(e *ber.Encoder) {
	mark := e.Open(tagBindRequest)
	e.Int(ber.Integer, r.Version)
	e.String(ber.OctetString, r.Name)
	if r.SASL == nil {
		e.String(tagSimple, r.Password)
	} else {
		sasl := e.Open(tagSASL)
		e.String(ber.OctetString, r.SASL.Mechanism)
		encodeOptional(e, ber.OctetString, r.SASL.Credentials)
		e.Close(sasl)
	}
	e.Close(mark)
}

func decodeBindRequest(d *ber.Decoder) *BindRequest {
	r := &BindRequest{Version: d.Int(ber.Integer), Name: d.String(ber.OctetString)}
	if d.Peek() != tagSASL {
		r.Password = d.String(tagSimple)
		return r
	}
	sasl := d.Open(tagSASL)
	r.SASL = &SASLCredentials{Mechanism: sasl.String(ber.OctetString), Credentials: sasl.OptionalBytes(ber.OctetString)}
	sasl.SkipRest()
	return r
}

func (r *BindResponse) encode(e *ber.Encoder) {
	mark := e.Open(tagBindResponse)
	r.encodeFields(e)
	encodeOptional(e, tagServerSASLCredentials, r.ServerSASLCredentials)
	e.Close(mark)
}

func (*UnbindRequest) encode(e *ber.Encoder) {
	e.String(tagUnbindRequest, "")
}
