package dsml

import (
	"strconv"

	"github.com/udgate/udgate/internal/xmlwrite"
	"github.com/udgate/udgate/ldapwire"
)

// declarations go on the outermost DSML element of a document.
const declarations = ` xmlns="` + Namespace + `" xmlns:xsd="` + xsdNamespace + `" xmlns:xsi="` + xsiNamespace + `"`

// Append appends the batch as DSML, for a client. What DSML has no word for,
// such as a Bind or an unknown scope, is written so that a decoder refuses it.
func (b *Batch) Append(dst []byte) []byte {
	if !b.Bare {
		dst = appendStart(dst, "batchRequest", true, b.RequestID)
		if b.Parallel {
			dst = append(dst, ` processing="parallel"`...)
		}
		if b.Unordered {
			dst = append(dst, ` responseOrder="unordered"`...)
		}
		if b.Resume {
			dst = append(dst, ` onError="resume"`...)
		}
		dst = append(dst, ">\n"...)
	}
	if a := b.Auth; a != nil {
		dst = xmlwrite.Attr(appendStart(dst, "authRequest", b.Bare, a.RequestID), "principal", a.Principal)
		dst = append(whole.appendControls(dst, a.Controls), "</authRequest>\n"...)
	}
	for i := range b.Requests {
		dst = b.Requests[i].append(dst, b.Bare)
	}
	if !b.Bare {
		dst = append(dst, "</batchRequest>"...)
	}
	return dst
}

// Name returns the name of the request's element, such as "delRequest".
func (r *Request) Name() string {
	switch r.Op.(type) {
	case *ldapwire.SearchRequest:
		return "searchRequest"
	case *ldapwire.ModifyRequest:
		return "modifyRequest"
	case *ldapwire.AddRequest:
		return "addRequest"
	case *ldapwire.DeleteRequest:
		return "delRequest"
	case *ldapwire.ModifyDNRequest:
		return "modDNRequest"
	case *ldapwire.CompareRequest:
		return "compareRequest"
	case *ldapwire.ExtendedRequest:
		return "extendedRequest"
	case *ldapwire.AbandonRequest:
		return "abandonRequest"
	}
	return "unknownRequest"
}

func (r *Request) append(dst []byte, bare bool) []byte {
	dst = appendStart(dst, r.Name(), bare, r.RequestID)
	switch op := r.Op.(type) {
	case *ldapwire.SearchRequest:
		dst = appendSearchRequest(dst, op, r.Controls)
	case *ldapwire.ModifyRequest:
		dst = appendModifyRequest(dst, op, r.Controls)
	case *ldapwire.AddRequest:
		dst = whole.appendAttrs(whole.appendControls(xmlwrite.Attr(dst, "dn", op.DN), r.Controls), op.Attributes)
	case *ldapwire.DeleteRequest:
		dst = whole.appendControls(xmlwrite.Attr(dst, "dn", op.DN), r.Controls)
	case *ldapwire.ModifyDNRequest:
		dst = appendModDNRequest(dst, op, r.Controls)
	case *ldapwire.CompareRequest:
		dst = appendAssertion(whole.appendControls(xmlwrite.Attr(dst, "dn", op.DN), r.Controls), "assertion", op.Assertion)
	case *ldapwire.ExtendedRequest:
		dst = whole.appendBinary(xmlwrite.Element(whole.appendControls(dst, r.Controls), "requestName", op.Name), "requestValue", op.Value)
	default:
		dst = whole.appendControls(xmlwrite.Attr(dst, "abandonID", r.AbandonID), r.Controls)
	}
	return append(xmlwrite.End(dst, r.Name()), '\n')
}

// appendStart writes a start tag up to its requestID, and leaves it open.
func appendStart(dst []byte, name string, outermost bool, requestID *string) []byte {
	dst = xmlwrite.Start(dst, name)
	if outermost {
		dst = append(dst, declarations...)
	}
	return appendOptional(dst, "requestID", requestID)
}

func appendOptional(dst []byte, name string, value *string) []byte {
	if value == nil {
		return dst
	}
	return xmlwrite.Attr(dst, name, *value)
}

// word returns DSML's word for a value of an enumeration, or else its number.
func word[T ~int32](words []string, value T) string {
	if value < 0 || int(value) >= len(words) {
		return strconv.Itoa(int(value))
	}
	return words[value]
}
