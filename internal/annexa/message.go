package annexa

import (
	"strconv"

	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

// maxDepth leaves room for signatures in the header. Annex A needs 6.
const maxDepth = 128

// ConnID is the same on every connection, since a msgId is unique without it. A
// repeat thus has the same header, whichever connection or core carries it.
const ConnID = "1"

// A Body is a [Subscribe] or a [Notification].
type Body interface{ Append(dst []byte) []byte }

// Request returns a whole message, with the CorrelationHeader of §6.6 and §6.7.
func Request(v soap.Version, serviceName string, msgID int64, body Body) []byte {
	header := append(make([]byte, 0, 192), `<hb:CorrelationHeader xmlns:hb="`+soap.CorrelationHeader.Space+`">`...)
	header = optionalElement(header, "hb:serviceName", serviceName)
	header = xmlwrite.Element(header, "hb:msgId", strconv.FormatInt(msgID, 10))
	header = xmlwrite.End(xmlwrite.Element(header, "hb:connId", ConnID), "hb:CorrelationHeader")
	m := soap.Message{Version: v, Blocks: header}
	return m.AppendEnd(body.Append(m.AppendStart(make([]byte, 0, 1024))))
}

// Received is a request, as far as it could be read.
type Received[T any] struct {
	soap.Envelope
	Body T

	addressing soap.Addressing
}

// Read reads a whole request, whose body is for [ReadSubscribe] or
// [ReadNotification]. With a Fault it still returns enough for the answer.
func Read[T any](message, contentType string, body func(*xmlread.Reader) T) (*Received[T], *soap.Fault) {
	labelled, received := soap.ParseContentType(contentType), &Received[T]{}
	r, fault := labelled.Read(message, maxDepth, nil)
	if fault != nil {
		received.Version = labelled.Version
		return received, fault
	}
	if received.Envelope, fault = soap.Open(r, received.addressing.Read); fault == nil {
		received.Body = body(r)
		fault = received.Close(r)
	}
	if received.Version == soap.NoEnvelope {
		received.Version = labelled.Version // an empty answer needs an envelope
	}
	for _, first := range []*soap.Fault{received.HeaderFault, received.addressing.Fault} {
		if first != nil {
			return received, first
		}
	}
	return received, fault
}

// TokenAtStart returns the UsernameToken, or nil, of a request whose rest has not
// come. known is false if start does not hold all of the header blocks.
func TokenAtStart(start, contentType string) (token *soap.UsernameToken, known bool) {
	envelope, fault := soap.Open(soap.ParseContentType(contentType).ReadStart(start, maxDepth), nil)
	if fault != nil {
		return nil, false
	}
	return envelope.Token, true
}
