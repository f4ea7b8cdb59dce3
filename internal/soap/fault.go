package soap

import (
	"net/http"
	"slices"

	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

// A Fault is SOAP's error message.
type Fault struct {
	Code   Code
	Reason string

	notUnderstood []xmlread.Name
}

// A Code is the class of a Fault, by its SOAP 1.2 name.
type Code string

// The codes. SOAP 1.1 calls Sender "Client", and Receiver "Server".
const (
	Sender          Code = "Sender"
	Receiver        Code = "Receiver"
	MustUnderstand  Code = "MustUnderstand"
	VersionMismatch Code = "VersionMismatch"
)

// FaultFor returns the Sender fault for an error in a message, or nil for nil.
func FaultFor(err error) *Fault {
	if err == nil {
		return nil
	}
	return &Fault{Code: Sender, Reason: err.Error()}
}

func (f *Fault) Error() string {
	return f.Reason
}

// Status returns the HTTP status that SOAP 1.2 gives the fault (part 2, §7.5.2.2).
func (f *Fault) Status() int {
	if f.Code == Sender {
		return http.StatusBadRequest
	}
	return http.StatusInternalServerError
}

// AppendFault appends a whole message that holds f. A fault cannot do without
// an envelope, so NoEnvelope gives SOAP 1.1.
func (m Message) AppendFault(dst []byte, f *Fault) []byte {
	m.Version = max(m.Version, V11)
	m.Blocks = f.appendBlocks(slices.Clip(m.Blocks), m.Version)
	dst = append(m.AppendStart(dst), "<soap:Fault>"...)
	if m.Version == V11 {
		dst = xmlwrite.Element(dst, "faultcode", "soap:"+f.Code.name11())
		dst = xmlwrite.Element(dst, "faultstring", f.Reason)
	} else {
		dst = xmlwrite.Element(append(dst, "<soap:Code>"...), "soap:Value", "soap:"+string(f.Code))
		dst = xmlwrite.Text(append(dst, `</soap:Code><soap:Reason><soap:Text xml:lang="en">`...), f.Reason)
		dst = append(dst, "</soap:Text></soap:Reason>"...)
	}
	return m.AppendEnd(append(dst, "</soap:Fault>"...))
}

func (c Code) name11() string {
	switch c {
	case Sender:
		return "Client"
	case Receiver:
		return "Server"
	}
	return string(c)
}

// appendBlocks appends the header blocks of SOAP 1.2 §5.4.7 and §5.4.8.
func (f *Fault) appendBlocks(dst []byte, v Version) []byte {
	if f.Code == VersionMismatch {
		return append(dst, `<v12:Upgrade xmlns:v12="`+namespace12+`" xmlns:v11="`+namespace11+`">`+
			`<v12:SupportedEnvelope qname="v12:Envelope"/><v12:SupportedEnvelope qname="v11:Envelope"/></v12:Upgrade>`...)
	}
	for _, name := range f.notUnderstood {
		if v == V12 && name.Space != "" {
			dst = append(dst, `<v12:NotUnderstood xmlns:v12="`+namespace12+`"`...)
			dst = xmlwrite.Attr(xmlwrite.Attr(dst, "xmlns:h", name.Space), "qname", "h:"+name.Local)
			dst = append(dst, "/>"...)
		}
	}
	return dst
}
