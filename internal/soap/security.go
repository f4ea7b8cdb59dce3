package soap

import (
	"strings"
	"time"

	"github.com/udgate/udgate/internal/xmlread"
)

// A UsernameToken holds WS-Security credentials.
type UsernameToken struct {
	Username, Password string
	// Digest is true if Password is not the password itself. No LDAP Bind can
	// be made from such a token.
	Digest bool
}

const (
	securityNamespace = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
	utilityNamespace  = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"
)

// isSecurity knows the OASIS namespace and the drafts before it, one of which
// is in the example of TS 29.335 §6.6.
func isSecurity(name xmlread.Name) bool {
	draft := strings.HasPrefix(name.Space, "http://schemas.xmlsoap.org/ws/") && strings.HasSuffix(name.Space, "/secext")
	return name.Local == "Security" && (name.Space == securityNamespace || draft)
}

func (e *Envelope) readSecurity(r *xmlread.Reader) {
	space := r.Enter().Space
	for r.Peek() != nil {
		child := r.Enter()
		switch {
		case child.Name == xmlread.Name{Space: utilityNamespace, Local: "Timestamp"}:
			e.Timestamp = true
			r.Skip()
		case child.Name != xmlread.Name{Space: space, Local: "UsernameToken"}:
			r.Skip() // signatures, which TS 29.335 §5.5 does not ask for
		case e.Token != nil:
			r.Failf(child, "a message has only one")
		default:
			e.Token = readToken(r, space)
		}
	}
	r.Leave()
}

func readToken(r *xmlread.Reader, space string) *UsernameToken {
	token := &UsernameToken{}
	for r.Peek() != nil {
		switch child := r.Enter(); child.Name {
		case xmlread.Name{Space: space, Local: "Username"}:
			token.Username = xmlread.TrimSpace(r.Text())
		case xmlread.Name{Space: space, Local: "Password"}:
			kind, typed := child.Attr("", "Type")
			token.Digest = typed && !strings.HasSuffix(xmlread.TrimSpace(kind), "PasswordText")
			token.Password = r.Text()
		default:
			r.Skip()
		}
	}
	r.Leave()
	return token
}

// appendTimestamp appends a Security header block that holds the time, and always
// has the same length. It lacks mustUnderstand, so that a client which sends a
// Timestamp and looks for none can ignore it.
func appendTimestamp(dst []byte) []byte {
	const (
		layout   = "2006-01-02T15:04:05.000Z"
		lifetime = 5 * time.Minute // as WCF's own
	)
	now := time.Now().UTC()
	dst = append(dst, `<wsse:Security xmlns:wsse="`+securityNamespace+`" xmlns:wsu="`+utilityNamespace+`"><wsu:Timestamp wsu:Id="_0"><wsu:Created>`...)
	dst = append(now.AppendFormat(dst, layout), `</wsu:Created><wsu:Expires>`...)
	return append(now.Add(lifetime).AppendFormat(dst, layout), `</wsu:Expires></wsu:Timestamp></wsse:Security>`...)
}
