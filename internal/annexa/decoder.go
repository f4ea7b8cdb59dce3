package annexa

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/xmlread"
)

const xsiNamespace = "http://www.w3.org/2001/XMLSchema-instance"

// xsiHints are the attributes that any element may have. Toolkits write xsi:type
// with names from their own copy of the schema, so it is not looked at.
var xsiHints = []string{"type", "schemaLocation", "noNamespaceSchemaLocation"}

// decoder reads the elements of one namespace.
type decoder struct {
	*xmlread.Reader
	space string
}

func (d decoder) at(name string) bool {
	next := d.Peek()
	return next != nil && next.Name == xmlread.Name{Space: d.space, Local: name}
}

// enter opens the next child, which must have that name. It refuses attributes
// that are not listed, so that a misspelt one never means its default.
func (d decoder) enter(name string, attributes ...string) xmlread.Element {
	if next := d.Peek(); next == nil {
		d.Failf(d.Current(), "<%s> is missing", name)
	} else if !d.at(name) {
		d.Failf(*next, "<%s> of the namespace %s belongs here", name, d.space)
	}
	e := d.Enter()
	for _, a := range e.Attrs {
		known := a.Space == "" && slices.Contains(attributes, a.Local) || a.Space == xsiNamespace && slices.Contains(xsiHints, a.Local)
		if !known {
			d.Failf(e, "the attribute %s is not known; this element may have: %s", xmlread.Clip(a.Local), listed(attributes))
		}
	}
	return e
}

func listed(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}

func (d decoder) text(name string) string {
	d.enter(name)
	return d.Text()
}

func (d decoder) optionalText(name string) string {
	if !d.at(name) {
		return ""
	}
	return d.text(name)
}

func (d decoder) texts(name string) (all []string) {
	for d.at(name) {
		all = append(all, d.text(name))
	}
	return all
}

// oneOf checks the value of an enumeration.
func oneOf[T ~string](d decoder, at xmlread.Element, what, value string, allowed ...T) T {
	if !slices.Contains(allowed, T(value)) {
		d.Failf(at, "%s is %q, and must be one of %v", what, xmlread.Clip(value), allowed)
	}
	return T(value)
}

func attribute(e xmlread.Element, name string) string {
	value, _ := e.Attr("", name)
	return value
}
