package dsmltest

import (
	"encoding/base64"
	"fmt"
	"html"
	"strings"

	"github.com/udgate/udgate/internal/ldapext"
)

// The namespaces of SOAP 1.1 and 1.2, and what a DSML request declares.
const (
	SOAP11     = "http://schemas.xmlsoap.org/soap/envelope/"
	SOAP12     = "http://www.w3.org/2003/05/soap-envelope"
	Namespaces = ` xmlns="urn:oasis:names:tc:DSML:2:0:core" xmlns:xsd="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"`

	// Atomic is the header block that makes a batch one transaction.
	Atomic = `<Atomic xmlns="urn:udgate:1" e:mustUnderstand="1"/>`
	// Any is a filter that every entry matches.
	Any = `<present name="objectClass"/>`
)

// WhoAmI is the request of RFC 4532.
var WhoAmI = Extended(ldapext.OIDWhoAmI, nil)

// Envelope returns a SOAP 1.1 message.
func Envelope(blocks, body string) string {
	if blocks != "" {
		blocks = "<e:Header>" + blocks + "</e:Header>"
	}
	return `<e:Envelope xmlns:e="` + SOAP11 + `">` + blocks + "<e:Body>" + body + "</e:Body></e:Envelope>"
}

// Batch returns a batchRequest.
func Batch(attributes string, requests ...string) string {
	return "<batchRequest" + Namespaces + " " + attributes + ">\n" + strings.Join(requests, "\n") + "</batchRequest>"
}

// Bare returns a request that declares its own namespaces.
func Bare(request string) string {
	return With(Namespaces, request)
}

// With adds attributes to a request.
func With(attributes, request string) string {
	end := strings.IndexAny(request, " >")
	return request[:end] + " " + attributes + request[end:]
}

// ID gives a request a requestID.
func ID(id any, request string) string {
	return With(fmt.Sprintf(`requestID="%v"`, id), request)
}

// Controlled gives a request a critical control.
func Controlled(oid string, value []byte, request string) string {
	start, rest, _ := strings.Cut(request, ">")
	return start + `><control type="` + oid + `" criticality="true">` + Binary("controlValue", value) + "</control>" + rest
}

// Binary returns an element in base64, or nothing for nil.
func Binary(name string, value []byte) string {
	if value == nil {
		return ""
	}
	return fmt.Sprintf(`<%s xsi:type="xsd:base64Binary">%s</%[1]s>`, name, base64.StdEncoding.EncodeToString(value))
}

func values(texts ...string) string {
	var elements strings.Builder
	for _, text := range texts {
		elements.WriteString("<value>" + html.EscapeString(text) + "</value>")
	}
	return elements.String()
}

// Search returns a searchRequest.
func Search(dn, scope, filter string, attributes ...string) string {
	var list strings.Builder
	for _, name := range attributes {
		fmt.Fprintf(&list, `<attribute name="%s"/>`, name)
	}
	return fmt.Sprintf(`<searchRequest dn="%s" scope="%s" derefAliases="neverDerefAliases"><filter>%s</filter><attributes>%s</attributes></searchRequest>`,
		html.EscapeString(dn), scope, filter, list.String())
}

// Read returns a search for one entry.
func Read(dn string, attributes ...string) string {
	return Search(dn, "baseObject", Any, attributes...)
}

// Subtree returns a search for an entry and all below it.
func Subtree(dn string, attributes ...string) string {
	return Search(dn, "wholeSubtree", Any, attributes...)
}

// Match returns a filter such as equalityMatch, or the assertion of a compare.
func Match(kind, name, value string) string {
	return fmt.Sprintf(`<%s name="%s">%s</%[1]s>`, kind, name, values(value))
}

// Add returns an addRequest. Each attribute is "name=value", or "name=one|two".
func Add(dn string, attributes ...string) string {
	var list strings.Builder
	for _, attribute := range attributes {
		name, value, _ := strings.Cut(attribute, "=")
		fmt.Fprintf(&list, `<attr name="%s">%s</attr>`, name, values(strings.Split(value, "|")...))
	}
	return fmt.Sprintf(`<addRequest dn="%s">%s</addRequest>`, html.EscapeString(dn), list.String())
}

// Modify returns a modifyRequest with one modification.
func Modify(dn, operation, name string, texts ...string) string {
	return fmt.Sprintf(`<modifyRequest dn="%s"><modification name="%s" operation="%s">%s</modification></modifyRequest>`,
		html.EscapeString(dn), name, operation, values(texts...))
}

// Delete returns a delRequest.
func Delete(dn string) string {
	return fmt.Sprintf(`<delRequest dn="%s"></delRequest>`, html.EscapeString(dn))
}

// Compare returns a compareRequest.
func Compare(dn, name, value string) string {
	return fmt.Sprintf(`<compareRequest dn="%s">%s</compareRequest>`, html.EscapeString(dn), Match("assertion", name, value))
}

// Extended returns an extendedRequest.
func Extended(oid string, value []byte) string {
	return "<extendedRequest><requestName>" + oid + "</requestName>" + Binary("requestValue", value) + "</extendedRequest>"
}

// Abandon returns an abandonRequest.
func Abandon(id any) string {
	return fmt.Sprintf(`<abandonRequest abandonID="%v"></abandonRequest>`, id)
}

// Session returns one of Microsoft's session headers.
func Session(kind, id string) string {
	if id != "" {
		id = ` ad:SessionID="` + id + `"`
	}
	return `<ad:` + kind + ` xmlns:ad="urn:schema-microsoft-com:activedirectory:dsmlv2" e:mustUnderstand="1"` + id + `/>`
}

// SessionID returns the session that a reply names.
func (r Reply) SessionID() string {
	_, rest, _ := strings.Cut(r.Header, `SessionID="`)
	id, _, _ := strings.Cut(rest, `"`)
	return id
}
