package message

import (
	"errors"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/xmlread"
)

// A Message is a request that has been decoded as far as it could be.
type Message struct {
	// Version is that of the envelope, or until that is read, of the media type.
	Version  soap.Version
	Envelope soap.Envelope
	Headers  Headers
	// Subscribe is set if the Body holds one. It is left unread, for the UDR.
	Subscribe bool
	Batch     dsml.Batch

	contentType soap.ContentType
}

// Options bound and steer the decoding.
type Options struct {
	XMLDepth int
	DSML     dsml.Options
}

// New returns the message of a request whose body is still to be read. It is
// enough to word a refusal in.
func New(contentType string) (m Message) {
	m.contentType = soap.ParseContentType(contentType)
	m.Version = m.contentType.Version
	return m
}

// Decode fills in m, and charges meter for that. It returns a fault if the body is
// wrong as MIME, XML or SOAP or the meter fails, and otherwise malformed if it is wrong as DSML.
func (m *Message) Decode(body string, options Options, meter xmlread.Meter) (fault *soap.Fault, malformed *dsml.Error) {
	r, fault := m.contentType.Read(body, options.XMLDepth, meter)
	if fault != nil {
		return fault, nil
	}
	defer r.Release()
	if fault := m.open(r); fault != nil || m.Subscribe {
		return fault, nil
	}
	if fault := m.Headers.fault(&m.Envelope); fault != nil {
		return fault, nil
	}

	var err error
	if m.Batch, err = dsml.DecodeElement(r, options.DSML); err == nil {
		return m.Envelope.Close(r), nil
	}
	if xmlErr, ok := errors.AsType[*xmlread.Error](err); ok && xmlErr.Syntax {
		return soap.FaultFor(err), nil
	}
	malformed, _ = errors.AsType[*dsml.Error](err) // dsml has no other kind
	return nil, malformed
}

// open reads up to the content of the Body.
func (m *Message) open(r *xmlread.Reader) (fault *soap.Fault) {
	m.Envelope, fault = soap.Open(r, m.Headers.read)
	if fault == nil || m.Envelope.Version != soap.NoEnvelope || fault.Code == soap.VersionMismatch {
		m.Version = m.Envelope.Version
	}
	if fault == nil {
		root := r.Peek()
		m.Subscribe = root != nil && root.Local == "subscription"
	}
	return fault
}

// ReplyEnvelope returns the envelope of a DSML reply, which names the session
// unless sessionID is empty.
func (m *Message) ReplyEnvelope(sessionID string) soap.Message {
	return soap.Message{Version: m.Version, Echo: m.Envelope.Correlation, Timestamp: m.Envelope.Timestamp, Blocks: m.Headers.replyBlocks(sessionID, false)}
}

// FaultEnvelope returns the envelope of a reply that is a Fault.
func (m *Message) FaultEnvelope() soap.Message {
	return soap.Message{Version: m.Version, Echo: m.Envelope.Correlation, Timestamp: m.Envelope.Timestamp, Blocks: m.Headers.replyBlocks("", true)}
}
