package message

import (
	"cmp"
	"slices"

	"github.com/udgate/udgate/gateway/internal/sealing"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

// sessionNamespace is that of Microsoft's DSML session headers.
const sessionNamespace = "urn:schema-microsoft-com:activedirectory:dsmlv2"

// A SessionHeader is one of Microsoft's header blocks, which keep a run of
// requests on one LDAP session.
type SessionHeader string

// The session headers, by their element names.
const (
	NoSession       SessionHeader = ""
	BeginSession    SessionHeader = "BeginSession"
	ContinueSession SessionHeader = "Session"
	EndSession      SessionHeader = "EndSession"
)

// Headers are the header blocks that say how a batch is run.
type Headers struct {
	Atomic    bool
	Session   SessionHeader
	SessionID string

	encryption *sealing.Terms // nil without that block
	answer     []byte         // the block Encryption of the reply
	addressing soap.Addressing
	problem    *soap.Fault
}

// read is a soap.BlockReader. It only notes a problem, as the Body may turn
// out to be a Subscribe, whose headers are not the gateway's to judge.
func (h *Headers) read(r *xmlread.Reader, block xmlread.Name) bool {
	switch {
	case block == soap.AtomicHeader:
		h.Atomic = true
		r.Enter()
	case block == soap.EncryptionHeader:
		h.readEncryption(r.Enter())
	case block.Space == sessionNamespace && slices.Contains([]SessionHeader{BeginSession, ContinueSession, EndSession}, SessionHeader(block.Local)):
		h.readSession(r.Enter())
	default:
		return h.addressing.Read(r, block)
	}
	r.Skip()
	return true
}

func (h *Headers) readSession(block xmlread.Element) {
	if h.Session != NoSession {
		h.problem = &soap.Fault{Code: soap.Sender, Reason: "a request has only one of BeginSession, Session and EndSession"}
	}
	qualified, _ := block.Attr(sessionNamespace, "SessionID")
	plain, _ := block.Attr("", "SessionID")
	h.Session, h.SessionID = SessionHeader(block.Local), cmp.Or(qualified, plain)
}

func (h *Headers) readEncryption(block xmlread.Element) {
	if h.encryption != nil {
		h.problem = &soap.Fault{Code: soap.Sender, Reason: "a request has only one Encryption header"}
	}
	h.encryption = &sealing.Terms{}
	for _, a := range block.Attrs {
		switch a.Name {
		case xmlread.Name{Local: "require"}:
			h.encryption.Require = a.Value
		case xmlread.Name{Local: "renew"}:
			h.encryption.Renew = a.Value
		default:
			if a.Space == "" { // a misspelt term must not go unmet
				h.problem = &soap.Fault{Code: soap.Sender, Reason: "the header Encryption has only the attributes require and renew"}
			}
		}
	}
}

// Agree returns the Sealer for the batch of a caller that has authenticated, and has
// the reply say what is encrypted if the request has asked.
func (h *Headers) Agree(sealer *sealing.Sealer) (*sealing.Sealer, error) {
	if h.encryption != nil {
		h.answer = sealer.AppendHeader(nil)
	}
	return sealer.Under(h.encryption)
}

// fault returns the reason, if any, why the header blocks forbid running a batch.
func (h *Headers) fault(envelope *soap.Envelope) *soap.Fault {
	return cmp.Or(envelope.HeaderFault, h.addressing.Fault, h.problem)
}

// replyBlocks returns the header blocks of the reply. sessionID may be empty.
func (h *Headers) replyBlocks(sessionID string, fault bool) (dst []byte) {
	if sessionID != "" {
		dst = append(dst, `<ad:Session xmlns:ad="`+sessionNamespace+`"`...)
		dst = append(xmlwrite.Attr(dst, "ad:SessionID", sessionID), "/>"...)
	}
	return h.addressing.AppendReply(append(dst, h.answer...), fault)
}
