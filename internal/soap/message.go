package soap

import (
	"slices"

	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

// A Message writes an envelope around a body.
type Message struct {
	Version Version
	// Echo is header blocks of the request that go back as they came.
	Echo Echo
	// Blocks is further header blocks, in XML. Each declares its own namespace.
	Blocks []byte
	// Timestamp adds a WS-Security header with the time of AppendStart. WCF refuses
	// a reply without one if its request had one.
	Timestamp bool
}

// AppendStart appends all that comes before the content of the Body.
func (m Message) AppendStart(dst []byte) []byte {
	dst = append(dst, xmlwrite.Declaration...)
	if m.Version == NoEnvelope {
		return dst
	}
	dst = append(append(append(dst, `<soap:Envelope xmlns:soap="`...), m.Version.Namespace()...), `">`...)
	if m.Echo.Source != "" || len(m.Blocks) > 0 || m.Timestamp {
		dst = m.appendHeader(dst)
	}
	return append(dst, "<soap:Body>"...)
}

// AppendEnd appends all that comes after the content of the Body.
func (m Message) AppendEnd(dst []byte) []byte {
	if m.Version == NoEnvelope {
		return dst
	}
	return append(dst, "</soap:Body></soap:Envelope>\n"...)
}

// appendHeader declares on the Header what the echo inherited, so that the echo
// itself stays the same to the byte.
func (m Message) appendHeader(dst []byte) []byte {
	prefix := "soap"
	for slices.ContainsFunc(m.Echo.needs, func(b xmlread.Binding) bool { return b.Prefix == prefix && b.Space != m.Version.Namespace() }) {
		prefix += "_"
	}
	dst = xmlwrite.Start(dst, prefix+":Header")
	if prefix != "soap" {
		dst = xmlwrite.Attr(dst, "xmlns:"+prefix, m.Version.Namespace())
	}
	for _, b := range m.Echo.needs {
		if b.Prefix == "" {
			dst = xmlwrite.Attr(dst, "xmlns", b.Space)
		} else if b.Prefix != prefix {
			dst = xmlwrite.Attr(dst, "xmlns:"+b.Prefix, b.Space)
		}
	}
	dst = append(append(append(dst, '>'), m.Echo.Source...), m.Blocks...)
	if m.Timestamp {
		dst = appendTimestamp(dst)
	}
	return xmlwrite.End(dst, prefix+":Header")
}
