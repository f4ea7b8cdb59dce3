// Package dsmlreply reads a gateway's reply, for the command-line tools and the
// tests. It stands on encoding/xml, and so shares no code with what wrote it.
package dsmlreply

import (
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

// A Reply is a SOAP message, or a DSML document with no envelope.
type Reply struct {
	// Namespace is that of the envelope, or empty if there is none.
	Namespace string
	// Header is the source of the header blocks.
	Header string
	// FaultCode and FaultReason are empty unless the Body is a Fault.
	FaultCode, FaultReason string

	// Batch is true if the responses are in a batchResponse.
	Batch     bool
	RequestID *string
	Responses []Response
}

// A Response answers one request.
type Response struct {
	Name      string // of the element
	RequestID *string
	// ErrorType is set for an errorResponse, whose message is the Diagnostic.
	ErrorType string
	ldapwire.Result
	Controls []ldapwire.Control

	Entries    []ldapwire.SearchResultEntry
	References []ldapwire.SearchResultReference

	ResponseName string
	Value        []byte
}

// element is any element of a reply.
type element struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []element  `xml:",any"`
}

// Parse reads a whole reply.
func Parse(body []byte) (Reply, error) {
	var root element
	if err := xml.Unmarshal(body, &root); err != nil {
		return Reply{}, fmt.Errorf("the reply is not XML: %w", err)
	}
	var reply Reply
	content := []element{root}
	if root.XMLName.Local == "Envelope" {
		reply.Namespace, content = root.XMLName.Space, root.child("Body").Children
		if len(root.Children) > 1 {
			var envelope struct {
				Header struct {
					Source string `xml:",innerxml"`
				}
			}
			_ = xml.Unmarshal(body, &envelope) // it has been read once already
			reply.Header = envelope.Header.Source
		}
	}
	var errs []error
	for _, e := range content {
		switch e.XMLName.Local {
		case "Fault":
			_, reply.FaultCode, _ = strings.Cut(e.child("faultcode").Text+e.child("Code").child("Value").Text, ":")
			reply.FaultReason = e.child("faultstring").Text + e.child("Reason").child("Text").Text
		case "batchResponse":
			reply.Batch, reply.RequestID = true, e.optional("requestID")
			for _, child := range e.Children {
				reply.Responses = append(reply.Responses, child.response(&errs))
			}
		default:
			reply.Responses = append(reply.Responses, e.response(&errs))
		}
	}
	return reply, errors.Join(errs...)
}

func (e element) response(errs *[]error) Response {
	r := Response{Name: e.XMLName.Local, RequestID: e.optional("requestID")}
	if r.Name == "errorResponse" {
		r.ErrorType, r.Diagnostic = e.attr("type"), e.child("message").Text
		return r
	}
	if r.Name == "searchResponse" {
		for _, entry := range e.all("searchResultEntry") {
			r.Entries = append(r.Entries, entry.entry(errs))
		}
		for _, reference := range e.all("searchResultReference") {
			r.References = append(r.References, ldapwire.SearchResultReference{URIs: reference.values("ref", errs)})
		}
		e = e.child("searchResultDone")
	}
	if _, err := fmt.Sscan(e.child("resultCode").attr("code"), &r.Code); err != nil {
		*errs = append(*errs, fmt.Errorf("<%s> has no result code", r.Name))
	}
	r.MatchedDN, r.Diagnostic, r.Referrals = e.attr("matchedDN"), e.child("errorMessage").Text, e.values("referral", errs)
	r.ResponseName, r.Value = e.child("responseName").Text, e.opaque("response", errs)
	for _, c := range e.all("control") {
		r.Controls = append(r.Controls, ldapwire.Control{Type: c.attr("type"), Critical: c.attr("criticality") == "true", Value: c.opaque("controlValue", errs)})
	}
	return r
}

func (e element) entry(errs *[]error) ldapwire.SearchResultEntry {
	entry := ldapwire.SearchResultEntry{DN: e.attr("dn")}
	for _, a := range e.all("attr") {
		entry.Attributes = append(entry.Attributes, ldapwire.Attribute{Type: a.attr("name"), Values: a.values("value", errs)})
	}
	return entry
}

func (e element) values(name string, errs *[]error) (values []string) {
	for _, v := range e.all(name) {
		if strings.HasSuffix(v.attr("type"), "base64Binary") {
			decoded, err := base64.StdEncoding.DecodeString(v.Text)
			v.Text, *errs = string(decoded), append(*errs, err)
		}
		values = append(values, v.Text)
	}
	return values
}

func (e element) opaque(name string, errs *[]error) []byte {
	if values := e.values(name, errs); values != nil {
		return append([]byte{}, values[0]...)
	}
	return nil
}

func (e element) all(name string) (children []element) {
	for _, child := range e.Children {
		if child.XMLName.Local == name {
			children = append(children, child)
		}
	}
	return children
}

// child returns the first child of that name, or an empty element.
func (e element) child(name string) element {
	return append(e.all(name), element{})[0]
}

func (e element) optional(name string) *string {
	for _, a := range e.Attrs {
		if a.Name.Local == name {
			return &a.Value
		}
	}
	return nil
}

func (e element) attr(name string) string {
	if value := e.optional(name); value != nil {
		return *value
	}
	return ""
}
