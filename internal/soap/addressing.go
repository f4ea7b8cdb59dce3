package soap

import (
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

// Addressing holds the WS-Addressing headers of a request that is answered on
// its own HTTP connection.
type Addressing struct {
	space, action, messageID string
	// Fault is set if the request wants its reply sent elsewhere.
	Fault *Fault
}

// anonymous maps each namespace of WS-Addressing to its address for "this connection".
var anonymous = map[string]string{
	"http://www.w3.org/2005/08/addressing":             "http://www.w3.org/2005/08/addressing/anonymous",
	"http://schemas.xmlsoap.org/ws/2004/08/addressing": "http://schemas.xmlsoap.org/ws/2004/08/addressing/role/anonymous",
}

// Read is a BlockReader.
func (a *Addressing) Read(r *xmlread.Reader, block xmlread.Name) bool {
	if anonymous[block.Space] == "" {
		return false
	}
	switch block.Local {
	case "Action":
		r.Enter()
		a.action = xmlread.TrimSpace(r.Text())
	case "MessageID":
		r.Enter()
		a.messageID = xmlread.TrimSpace(r.Text())
	case "ReplyTo", "FaultTo":
		a.readEndpoint(r)
	case "To", "From", "RelatesTo":
		r.Enter()
		r.Skip()
	default:
		return false
	}
	a.space = block.Space
	return true
}

func (a *Addressing) readEndpoint(r *xmlread.Reader) {
	endpoint := r.Enter()
	for r.Peek() != nil {
		if r.Enter().Local != "Address" {
			r.Skip()
		} else if address := xmlread.TrimSpace(r.Text()); address != anonymous[endpoint.Space] && address != endpoint.Space+"/none" {
			a.Fault = &Fault{Code: Sender, Reason: "the reply goes back on the request's own connection, so the address in " +
				endpoint.Local + " must be " + anonymous[endpoint.Space]}
		}
	}
	r.Leave()
}

// AppendReply appends the header blocks of the reply, if the request had any.
func (a *Addressing) AppendReply(dst []byte, fault bool) []byte {
	switch {
	case a.action != "" && fault:
		dst = a.appendBlock(dst, "wsa:Action", a.space+"/fault")
	case a.action != "":
		dst = a.appendBlock(dst, "wsa:Action", a.action+"Response")
	}
	if a.messageID != "" {
		dst = a.appendBlock(dst, "wsa:RelatesTo", a.messageID)
	}
	return dst
}

func (a *Addressing) appendBlock(dst []byte, name, text string) []byte {
	dst = append(xmlwrite.Attr(xmlwrite.Start(dst, name), "xmlns:wsa", a.space), '>')
	return xmlwrite.End(xmlwrite.Text(dst, text), name)
}

// Repeated returns the length of the text that AppendReply takes from the request.
func (a *Addressing) Repeated() int {
	return len(a.action) + len(a.messageID)
}
