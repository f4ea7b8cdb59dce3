package soap

import "github.com/udgate/udgate/internal/xmlread"

// An Envelope is what was read of a message, up to the content of its Body.
type Envelope struct {
	// Version is NoEnvelope if the root element is not an Envelope.
	Version Version
	// Token is nil if the message has no UsernameToken.
	Token *UsernameToken
	// Timestamp is set if its WS-Security header has one.
	Timestamp bool
	// Correlation is the CorrelationHeader, to go back unmodified.
	Correlation Echo
	// HeaderFault is the first reason why the header blocks forbid processing
	// the Body. It is for the ultimate receiver to heed; a proxy ignores it.
	HeaderFault *Fault
}

// An Echo is header blocks exactly as they were received.
type Echo struct {
	Source string
	// needs are the declarations that Source inherited from the envelope.
	needs []xmlread.Binding
}

// IDs returns the msgId and connId of an echoed CorrelationHeader, for a log.
func (e Echo) IDs() (msgID, connID string) {
	if e.Source == "" {
		return "", ""
	}
	m := Message{Version: V12, Echo: e}
	r := xmlread.New(string(m.AppendEnd(m.AppendStart(nil))), "", 8)
	r.Enter() // the Envelope,
	r.Enter() // its Header,
	r.Enter() // and the block
	for r.Peek() != nil {
		switch r.Enter().Local {
		case "msgId":
			msgID = xmlread.TrimSpace(r.Text())
		case "connId":
			connID = xmlread.TrimSpace(r.Text())
		default:
			r.Skip()
		}
	}
	return msgID, connID
}

// A BlockReader is offered each header block that is addressed to this node and
// that this package does not know. If it understands the block, which is r's
// next child, it reads it and returns true.
type BlockReader func(r *xmlread.Reader, block xmlread.Name) bool

// CorrelationHeader names the header block of TS 29.335 §6.6.
var CorrelationHeader = xmlread.Name{Space: "urn:headerblock", Local: "CorrelationHeader"}

// AtomicHeader names udgate's header block that makes a batch one transaction.
var AtomicHeader = xmlread.Name{Space: "urn:udgate:1", Local: "Atomic"}

// EncryptionHeader names udgate's header block with which a client learns what the
// gateway encrypts, and insists on it.
var EncryptionHeader = xmlread.Name{Space: AtomicHeader.Space, Local: "Encryption"}

// Open reads a message up to the first child of its Body. With no envelope it
// reads nothing, so the root is that child. blocks may be nil.
//
// With a Fault it still returns what it has read, for the reply.
func Open(r *xmlread.Reader, blocks BlockReader) (Envelope, *Fault) {
	var e Envelope
	root := r.Peek()
	switch {
	case root == nil:
		r.Enter() // records that there is none
		return e, FaultFor(r.Err())
	case root.Local != "Envelope":
		return e, nil
	case root.Space == namespace11:
		e.Version = V11
	case root.Space == namespace12:
		e.Version = V12
	default:
		return e, &Fault{Code: VersionMismatch, Reason: "the Envelope's namespace is neither that of SOAP 1.1, " +
			namespace11 + ", nor that of SOAP 1.2, " + namespace12}
	}
	r.Enter()
	if e.at(r, "Header") {
		r.Enter()
		for r.Peek() != nil {
			e.readBlock(r, blocks)
		}
		r.Leave()
	}
	if !e.at(r, "Body") {
		r.Failf(r.Current(), "a Body in the envelope's namespace must come first, or right after the Header")
	}
	r.Enter()
	return e, FaultFor(r.Err())
}

// Close reads the rest of a message, once the Body's one child has been read.
func (e *Envelope) Close(r *xmlread.Reader) *Fault {
	if e.Version != NoEnvelope {
		r.Leave()
		// SOAP 1.1 §4.1.1 allows qualified elements after the Body.
		for e.Version == V11 && r.Peek() != nil && r.Peek().Space != "" && r.Peek().Space != namespace11 {
			r.Enter()
			r.Skip()
		}
		r.Leave()
	}
	return FaultFor(r.Err())
}

func (e *Envelope) at(r *xmlread.Reader, local string) bool {
	child := r.Peek()
	return child != nil && child.Local == local && child.Space == e.Version.Namespace()
}

func (e *Envelope) readBlock(r *xmlread.Reader, blocks BlockReader) {
	block := r.Peek()
	name := block.Name
	mandatory := e.mustUnderstand(r, block)
	switch {
	case !e.addressedHere(block):
		r.Enter()
		r.Skip()
	case name == CorrelationHeader && e.Correlation.Source == "":
		e.Correlation.Source, e.Correlation.needs = r.Capture()
	case name == CorrelationHeader:
		r.Failf(*block, "a message has only one")
	case isSecurity(name):
		e.readSecurity(r)
	case blocks == nil || !blocks(r, name):
		if mandatory {
			e.notUnderstood(name)
		} else if e.HeaderFault == nil && isMisspeltAtomic(name) {
			e.HeaderFault = &Fault{Code: Sender, Reason: "the header block {" + xmlread.Clip(name.Space) + "}" + xmlread.Clip(name.Local) +
				` is not known: for an atomic batch, write <Atomic xmlns="` + AtomicHeader.Space + `"/>`}
		}
		r.Enter()
		r.Skip()
	}
}

// isMisspeltAtomic finds a block that must not be ignored: the batch would run
// in parts, for a client that takes it to be all or nothing.
func isMisspeltAtomic(name xmlread.Name) bool {
	return (name.Space == AtomicHeader.Space) != (name.Local == AtomicHeader.Local)
}

func (e *Envelope) mustUnderstand(r *xmlread.Reader, block *xmlread.Element) bool {
	text, present := block.Attr(e.Version.Namespace(), "mustUnderstand")
	mandatory, ok := xmlread.ParseBool(text)
	if present && !ok {
		r.Failf(*block, "mustUnderstand must be 1, 0, true or false")
	}
	return mandatory
}

// addressedHere follows SOAP 1.1 §4.2.2 and SOAP 1.2 §2.2.
func (e *Envelope) addressedHere(block *xmlread.Element) bool {
	if e.Version == V11 {
		actor, _ := block.Attr(namespace11, "actor")
		return actor == "" || actor == "http://schemas.xmlsoap.org/soap/actor/next"
	}
	role, _ := block.Attr(namespace12, "role")
	return role == "" || role == namespace12+"/role/next" || role == namespace12+"/role/ultimateReceiver"
}

func (e *Envelope) notUnderstood(name xmlread.Name) {
	const mostNamed = 16
	if e.HeaderFault == nil {
		e.HeaderFault = &Fault{Code: MustUnderstand, Reason: "the header block {" + xmlread.Clip(name.Space) + "}" +
			xmlread.Clip(name.Local) + " is marked mustUnderstand, and is not understood"}
	}
	if f := e.HeaderFault; len(f.notUnderstood) < mostNamed {
		f.notUnderstood = append(f.notUnderstood, name)
	}
}
