package dsml

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/udgate/udgate/internal/xmlread"
)

const (
	dottedNamespace = "urn:oasis:names:tc:DSML:2.0:core" // Apache Directory's spelling
	xsdNamespace    = "http://www.w3.org/2001/XMLSchema"
	xsiNamespace    = "http://www.w3.org/2001/XMLSchema-instance"
)

// A decoder follows the DSML schema by recursive descent: a method for each
// type. The reader's first error sticks, so no method returns one.
type decoder struct {
	*xmlread.Reader
	Options

	unqualified bool    // the root has no namespace, so its children need none
	needsIDs    bool    // every request must have a requestID
	requestID   *string // of the request being read
	errorType   ErrorType

	longestFilterText int
}

func (d *decoder) isDSML(space string) bool {
	return space == Namespace || space == dottedNamespace || space == "" && d.unqualified
}

// nextName returns the name of the next child, or "" if it is not DSML's or there is none.
func (d *decoder) nextName() string {
	if next := d.Peek(); next != nil && d.isDSML(next.Space) {
		return next.Local
	}
	return ""
}

func (d *decoder) at(name string) bool {
	return d.nextName() == name
}

// unexpected fails on the next child, or on the lack of one.
func (d *decoder) unexpected(wanted string) {
	switch next := d.Peek(); {
	case next == nil:
		d.Failf(d.Current(), "expected %s, and found nothing", wanted)
	case !d.isDSML(next.Space):
		d.Failf(*next, "its namespace is %q; expected %s, in the namespace %s", xmlread.Clip(next.Space), wanted, Namespace)
	default:
		d.Failf(*next, "expected %s", wanted)
	}
}

// Leave closes an element, and says so if a child that is left only lacks the namespace.
func (d *decoder) Leave() {
	if next := d.Peek(); next != nil && !d.isDSML(next.Space) {
		d.unexpected("DSML")
	}
	d.Reader.Leave()
}

// enter opens the next child, which must have the given name and no attributes
// but those listed. An xsi:type on it must name schemaType.
func (d *decoder) enter(name, schemaType string, attributes ...string) xmlread.Element {
	e := d.open(name)
	d.allow(&e, attributes)
	if t, typed := d.xsiType(&e); typed && (!d.isDSML(t.Space) || t.Local != schemaType) {
		d.Failf(e, "xsi:type can only name DSML's %s here", schemaType)
	}
	return e
}

func (d *decoder) open(name string) xmlread.Element {
	if !d.at(name) {
		d.unexpected("<" + name + ">")
	}
	return d.Enter()
}

// allow refuses other attributes, so that a misspelt one never means its default.
func (d *decoder) allow(e *xmlread.Element, attributes []string) {
	for _, a := range e.Attrs {
		switch {
		case a.Space == "" && slices.Contains(attributes, a.Local):
		case a.Space == xsiNamespace && (a.Local == "type" || a.Local == "schemaLocation" || a.Local == "noNamespaceSchemaLocation"):
		case a.Space != "":
			d.Failf(*e, "the attribute %s of the namespace %q is not allowed", xmlread.Clip(a.Local), xmlread.Clip(a.Space))
		case len(attributes) == 0:
			d.Failf(*e, "the attribute %s is not known; this element has none", xmlread.Clip(a.Local))
		default:
			d.Failf(*e, "the attribute %s is not known; this element has %s", xmlread.Clip(a.Local), strings.Join(attributes, ", "))
		}
	}
}

func (d *decoder) xsiType(e *xmlread.Element) (name xmlread.Name, typed bool) {
	qname, typed := e.Attr(xsiNamespace, "type")
	if !typed {
		return name, false
	}
	name, ok := d.Resolve(xmlread.TrimSpace(qname))
	if !ok {
		d.Failf(*e, "the prefix in xsi:type=%q is not declared; that of base64Binary stands for %s", xmlread.Clip(qname), xsdNamespace)
	}
	return name, true
}

func optional(e *xmlread.Element, name string) *string {
	if value, ok := e.Attr("", name); ok {
		return new(value)
	}
	return nil
}

func (d *decoder) required(e *xmlread.Element, name string) string {
	value, ok := e.Attr("", name)
	if !ok {
		d.Failf(*e, "the attribute %s is missing", name)
	}
	return value
}

// choice returns the position of an attribute's value among words, or 0 if it is absent.
func (d *decoder) choice(e *xmlread.Element, name string, words ...string) int32 {
	value, ok := e.Attr("", name)
	i := slices.Index(words, value)
	if ok && i < 0 {
		d.Failf(*e, "%s is %q, and must be one of %s", name, xmlread.Clip(value), strings.Join(words, ", "))
	}
	return int32(max(i, 0))
}

func (d *decoder) requiredChoice(e *xmlread.Element, name string, words []string) int32 {
	if _, ok := e.Attr("", name); !ok {
		d.Failf(*e, "the attribute %s is missing; it is one of %s", name, strings.Join(words, ", "))
	}
	return d.choice(e, name, words...)
}

func (d *decoder) boolean(e *xmlread.Element, name string, byDefault bool) bool {
	text, present := e.Attr("", name)
	if !present {
		return byDefault
	}
	value, ok := xmlread.ParseBool(text)
	if !ok {
		d.Failf(*e, "%s is %q, and must be true or false", name, xmlread.Clip(text))
	}
	return value
}

// limit reads an attribute of the type MAXINT, whose default is 0.
func (d *decoder) limit(e *xmlread.Element, name string) int32 {
	text, present := e.Attr("", name)
	if !present {
		return 0
	}
	value, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		d.Failf(*e, "%s is %q, and must be a whole number from 0 to %d", name, xmlread.Clip(text), math.MaxInt32)
	}
	return int32(value)
}

// description reads the attribute "name".
func (d *decoder) description(e *xmlread.Element) string {
	name := d.required(e, "name")
	if !isAttributeDescription(name) {
		d.Failf(*e, "the name %q is not an LDAP attribute description", xmlread.Clip(name))
	}
	return name
}

func (d *decoder) oid(e xmlread.Element, text string) string {
	if !isNumericOID(text) {
		d.Failf(e, "%q is not a numeric OID", xmlread.Clip(text))
	}
	return text
}
