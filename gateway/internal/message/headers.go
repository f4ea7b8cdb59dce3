package gateway

import (
	"cmp"

	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

// sessionNamespace is that of Microsoft's DSML session headers.
const sessionNamespace = "urn:schema-microsoft-com:activedirectory:dsmlv2"

// headers are the header blocks that say how a batch is run.
type headers struct {
	addressing soap.Addressing
	atomic     bool

	session   string // BeginSession, Session, EndSession or empty
	sessionID string
	inSession bool // the session was found or begun, so the reply names it

	problem *soap.Fault
}

// read is a soap.BlockReader. It only notes a problem, as the Body may turn
// out to be a Subscribe, whose headers are not the gateway's to judge.
func (h *headers) read(r *xmlread.Reader, block xmlread.Name) bool {
	switch {
	case block == soap.AtomicHeader:
		h.atomic = true
		r.Enter()
	case block.Space == sessionNamespace && (block.Local == "BeginSession" || block.Local == "Session" || block.Local == "EndSession"):
		h.readSession(r.Enter())
	default:
		return h.addressing.Read(r, block)
	}
	r.Skip()
	return true
}

func (h *headers) readSession(block xmlread.Element) {
	if h.session != "" {
		h.problem = &soap.Fault{Code: soap.Sender, Reason: "a request has only one of BeginSession, Session and EndSession"}
	}
	qualified, _ := block.Attr(sessionNamespace, "SessionID")
	plain, _ := block.Attr("", "SessionID")
	h.session, h.sessionID = block.Local, cmp.Or(qualified, plain)
}

// fault returns the reason, if any, why the header blocks forbid running a batch.
func (h *headers) fault(envelope *soap.Envelope) *soap.Fault {
	return cmp.Or(envelope.HeaderFault, h.addressing.Fault, h.problem)
}

func (h *headers) appendReply(dst []byte, fault bool) []byte {
	if h.inSession {
		dst = append(dst, `<ad:Session xmlns:ad="`+sessionNamespace+`"`...)
		dst = append(xmlwrite.Attr(dst, "ad:SessionID", h.sessionID), "/>"...)
	}
	return h.addressing.AppendReply(dst, fault)
}
