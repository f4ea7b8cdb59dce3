package dsml

import (
	"encoding/base64"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
	"github.com/udgate/udgate/ldapwire"
)

// The types that xsi:type may name on a value that is plain text: those that
// derive from xsd:string.
var (
	xsdTextTypes  = []string{"string", "normalizedString", "token", "language", "Name", "NCName", "NMTOKEN"}
	dsmlTextTypes = []string{"DsmlValue", "DsmlDN", "DsmlRDN", "RequestID", "AttributeDescriptionValue", "NumericOID"}
)

// xsdOpaqueTypes may also be named on an xsd:anyType, whose text is then sent as
// it is. They are listed so that a misspelt base64Binary is never sent as text.
var xsdOpaqueTypes = strings.Fields(`anyType anySimpleType boolean decimal float double integer long int short byte
	nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger unsignedLong unsignedInt unsignedShort unsignedByte
	duration dateTime date time gYear gYearMonth gMonth gMonthDay gDay QName NMTOKENS`)

// value reads an element of the type DsmlValue.
func (d *decoder) value(name string) string {
	e := d.open(name)
	d.allow(&e, nil)
	return d.content(e, false)
}

func (d *decoder) values() []string {
	var values []string
	for d.at("value") {
		values = push(d, values, d.value("value"))
	}
	return values
}

// opaque reads an optional element of the type xsd:anyType, and returns nil if
// it is absent. That type allows any attribute. It allows child elements too,
// but LDAP has no way to carry them.
func (d *decoder) opaque(name string) []byte {
	if !d.at(name) {
		return nil
	}
	e := d.Enter()
	for _, a := range e.Attrs {
		// Taking this for some other attribute would send the base64 as text.
		if a.Local == "type" && a.Space != xsiNamespace && strings.HasSuffix(a.Value, "base64Binary") {
			d.Failf(e, "the attribute type must be in the namespace %s", xsiNamespace)
		}
		if a.Local == "nil" && a.Space == xsiNamespace {
			d.Failf(e, "it cannot be nil: leave it out")
		}
	}
	content := d.content(e, true)
	if !d.Spend(len(content)) {
		return nil
	}
	return append([]byte{}, content...)
}

func (d *decoder) content(e xmlread.Element, anyType bool) string {
	t, typed := d.xsiType(&e)
	builtIn := t.Space == xsdNamespace
	binary := builtIn && t.Local == "base64Binary"
	switch {
	case !typed, binary:
	case builtIn && t.Local == "anyURI":
		d.errorType = UnresolvableURI
		d.Failf(e, "a value of the type xsd:anyURI is never fetched: send its content as text or as xsd:base64Binary")
	case builtIn && (slices.Contains(xsdTextTypes, t.Local) || anyType && slices.Contains(xsdOpaqueTypes, t.Local)):
	case d.isDSML(t.Space) && slices.Contains(dsmlTextTypes, t.Local):
	default:
		d.Failf(e, "xsi:type names {%s}%s; a value is a string or a base64Binary of %s", xmlread.Clip(t.Space), xmlread.Clip(t.Local), xsdNamespace)
	}
	switch content, included := d.Content(); {
	case included:
		return content
	case binary:
		return d.base64(e, content)
	case d.TrimValues:
		return xmlread.TrimSpace(content)
	default:
		return content
	}
}

var withoutBlanks = strings.NewReplacer(" ", "", "\t", "") // the base64 decoder skips line ends itself

func (d *decoder) base64(e xmlread.Element, text string) string {
	if !d.Spend(2 * base64.StdEncoding.DecodedLen(len(text))) { // the bytes, and the string of them
		return ""
	}
	if strings.ContainsAny(text, " \t") && d.Spend(2*len(text)) {
		text = withoutBlanks.Replace(text)
	}
	value, err := base64.StdEncoding.Strict().DecodeString(text)
	if err != nil {
		d.Failf(e, "the text is not valid base64")
	}
	return string(value)
}

func (d *decoder) assertion(name string) ldapwire.Assertion {
	e := d.enter(name, "AttributeValueAssertion", "name")
	a := ldapwire.Assertion{Type: d.description(&e), Value: d.value("value")}
	d.Leave()
	return a
}

// appendValue writes a DsmlValue: as text where XML can carry it.
func (w writer) appendValue(dst []byte, name, value string) []byte {
	switch {
	case !xmlwrite.CanCarry(value):
		return appendBase64(w, dst, name, value)
	case len(value) > piece:
		return w.element(dst, name, value)
	}
	return w.flush(xmlwrite.Element(dst, name, value))
}

// appendBinary writes a base64 value, unless it is absent.
func (w writer) appendBinary(dst []byte, name string, value []byte) []byte {
	if value == nil {
		return dst
	}
	return appendBase64(w, dst, name, value)
}

// appendAttribute ends the start tag of the element name, and writes the
// attribute in it. The end tag is explicit even with no values: JXplorer needs it.
func (w writer) appendAttribute(dst []byte, name string, a ldapwire.Attribute) []byte {
	dst = append(w.attr(dst, "name", a.Type), '>')
	_, options, hasOptions := strings.Cut(a.Type, ";")
	binary := hasOptions && strings.Contains(";"+strings.ToLower(options)+";", ";binary;")
	for _, value := range a.Values {
		if binary {
			dst = appendBase64(w, dst, "value", value)
		} else {
			dst = w.appendValue(dst, "value", value)
		}
	}
	return xmlwrite.End(dst, name)
}

func (w writer) appendAttrs(dst []byte, attributes []ldapwire.Attribute) []byte {
	for _, a := range attributes {
		dst = w.appendAttribute(append(dst, "<attr"...), "attr", a)
	}
	return dst
}

func appendAssertion(dst []byte, name string, a ldapwire.Assertion) []byte {
	return whole.appendAttribute(xmlwrite.Start(dst, name), name, ldapwire.Attribute{Type: a.Type, Values: []string{a.Value}})
}
