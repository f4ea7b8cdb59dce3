package ldapwire

import (
	"errors"
	"fmt"

	"github.com/udgate/udgate/internal/ber"
)

// A Message is the envelope of every request and response (RFC 4511 §4.1.1).
type Message struct {
	// ID ties responses to their request. It is 0 in an unsolicited notification.
	ID       int32
	Op       Op
	Controls []Control
}

// An Op is a protocol operation: a pointer to one of this package's request or
// response types.
type Op interface {
	encode(e *ber.Encoder)
}

// A Control extends a message (RFC 4511 §4.1.11).
type Control struct {
	Type     string
	Critical bool
	Value    []byte // nil if absent
}

// ErrMalformed is wrapped by every error about bytes that are not LDAP.
var ErrMalformed = errors.New("malformed LDAP message")

const (
	tagBindRequest           = ber.Application + ber.Constructed + 0
	tagBindResponse          = ber.Application + ber.Constructed + 1
	tagUnbindRequest         = ber.Application + 2
	tagSearchRequest         = ber.Application + ber.Constructed + 3
	tagSearchResultEntry     = ber.Application + ber.Constructed + 4
	tagSearchResultDone      = ber.Application + ber.Constructed + 5
	tagModifyRequest         = ber.Application + ber.Constructed + 6
	tagModifyResponse        = ber.Application + ber.Constructed + 7
	tagAddRequest            = ber.Application + ber.Constructed + 8
	tagAddResponse           = ber.Application + ber.Constructed + 9
	tagDeleteRequest         = ber.Application + 10
	tagDeleteResponse        = ber.Application + ber.Constructed + 11
	tagModifyDNRequest       = ber.Application + ber.Constructed + 12
	tagModifyDNResponse      = ber.Application + ber.Constructed + 13
	tagCompareRequest        = ber.Application + ber.Constructed + 14
	tagCompareResponse       = ber.Application + ber.Constructed + 15
	tagAbandonRequest        = ber.Application + 16
	tagSearchResultReference = ber.Application + ber.Constructed + 19
	tagExtendedRequest       = ber.Application + ber.Constructed + 23
	tagExtendedResponse      = ber.Application + ber.Constructed + 24
	tagIntermediateResponse  = ber.Application + ber.Constructed + 25

	tagControls = ber.Context + ber.Constructed + 0
)

// Append appends the message's BER form to dst. Op, and every Filter in it,
// must not be nil.
func (m Message) Append(dst []byte) []byte {
	e := ber.Encoder{Buf: dst}
	message := e.Open(ber.Sequence)
	e.Int(ber.Integer, m.ID)
	m.Op.encode(&e)
	if len(m.Controls) > 0 {
		list := e.Open(tagControls)
		for _, c := range m.Controls {
			c.encode(&e)
		}
		e.Close(list)
	}
	e.Close(message)
	return e.Buf
}

// Decode parses data, which must be exactly one message with filters no deeper
// than DefaultMaxFilterDepth. The result does not refer to data.
func Decode(data []byte) (Message, error) {
	return decodeMessage(string(data), DefaultMaxFilterDepth)
}

func decodeMessage(data string, maxFilterDepth int) (Message, error) {
	var err error
	outer := ber.NewDecoder(data, &err)
	d := outer.Open(ber.Sequence)
	m := Message{ID: d.Int(ber.Integer)}
	if m.ID < 0 {
		d.Fail(errors.New("the message ID is negative"))
	}
	m.Op = decodeOp(&d, maxFilterDepth)
	if d.Peek() == tagControls {
		list := d.Open(tagControls)
		m.Controls = sliceFor[Control](&list)
		for list.More() {
			m.Controls = append(m.Controls, decodeControl(&list))
		}
	}
	d.SkipRest()
	outer.End()
	if err != nil {
		return Message{ID: m.ID}, malformed(err)
	}
	return m, nil
}

func decodeOp(d *ber.Decoder, maxFilterDepth int) Op {
	tag := d.Peek()
	switch tag {
	case tagUnbindRequest:
		d.String(tag)
		return &UnbindRequest{}
	case tagDeleteRequest:
		return &DeleteRequest{DN: d.String(tag)}
	case tagAbandonRequest:
		return &AbandonRequest{MessageID: d.Int(tag)}
	case tagSearchResultReference:
		return &SearchResultReference{URIs: d.Strings(tag)}
	}
	fields := d.Open(tag)
	op := decodeSequenceOp(tag, &fields, maxFilterDepth)
	fields.SkipRest()
	return op
}

func decodeSequenceOp(tag byte, d *ber.Decoder, maxFilterDepth int) Op {
	switch tag {
	case tagBindRequest:
		return decodeBindRequest(d)
	case tagBindResponse:
		return &BindResponse{Result: decodeResult(d), ServerSASLCredentials: d.OptionalBytes(tagServerSASLCredentials)}
	case tagSearchRequest:
		return decodeSearchRequest(d, maxFilterDepth)
	case tagSearchResultEntry:
		return &SearchResultEntry{DN: d.String(ber.OctetString), Attributes: decodeAttributes(d)}
	case tagSearchResultDone:
		return &SearchResultDone{decodeResult(d)}
	case tagModifyRequest:
		return decodeModifyRequest(d)
	case tagModifyResponse:
		return &ModifyResponse{decodeResult(d)}
	case tagAddRequest:
		return &AddRequest{DN: d.String(ber.OctetString), Attributes: decodeAttributes(d)}
	case tagAddResponse:
		return &AddResponse{decodeResult(d)}
	case tagDeleteResponse:
		return &DeleteResponse{decodeResult(d)}
	case tagModifyDNRequest:
		return decodeModifyDNRequest(d)
	case tagModifyDNResponse:
		return &ModifyDNResponse{decodeResult(d)}
	case tagCompareRequest:
		return &CompareRequest{DN: d.String(ber.OctetString), Assertion: decodeAssertion(d, ber.Sequence)}
	case tagCompareResponse:
		return &CompareResponse{decodeResult(d)}
	case tagExtendedRequest:
		return &ExtendedRequest{Name: d.String(tagName), Value: d.OptionalBytes(tagValue)}
	case tagExtendedResponse:
		return &ExtendedResponse{Result: decodeResult(d), Name: d.OptionalString(tagResponseName), Value: d.OptionalBytes(tagResponseValue)}
	case tagIntermediateResponse:
		return &IntermediateResponse{Name: d.OptionalString(tagName), Value: d.OptionalBytes(tagValue)}
	}
	d.Fail(fmt.Errorf("tag 0x%02x is not an operation", tag))
	return nil
}

func (c Control) encode(e *ber.Encoder) {
	mark := e.Open(ber.Sequence)
	e.String(ber.OctetString, c.Type)
	if c.Critical {
		e.Bool(ber.Boolean, true)
	}
	encodeOptional(e, ber.OctetString, c.Value)
	e.Close(mark)
}

func decodeControl(list *ber.Decoder) Control {
	d := list.Open(ber.Sequence)
	c := Control{Type: d.String(ber.OctetString), Critical: d.OptionalBool(ber.Boolean), Value: d.OptionalBytes(ber.OctetString)}
	d.SkipRest()
	return c
}

// encodeOptional writes a value unless it is absent. An empty one is written.
func encodeOptional(e *ber.Encoder, tag byte, value []byte) {
	if value != nil {
		e.Bytes(tag, value)
	}
}

// encodeNonEmpty writes an optional name, for which empty means absent.
func encodeNonEmpty(e *ber.Encoder, tag byte, name string) {
	if name != "" {
		e.String(tag, name)
	}
}

// sliceFor returns an empty slice with room for the elements of a list, or nil
// if there are none.
func sliceFor[T any](list *ber.Decoder) []T {
	if !list.More() {
		return nil
	}
	return make([]T, 0, list.Count())
}

// malformed marks a decoding error as ErrMalformed, unless a limit caused it.
func malformed(err error) error {
	if errors.Is(err, ErrLimit) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrMalformed, err)
}
