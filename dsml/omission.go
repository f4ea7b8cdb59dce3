package dsml

import (
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/ldapwire"
)

// mostNamed bounds the attributes that a result names as left out. It counts the rest.
const mostNamed = 10

const cannotCarry = "DSML cannot carry it"

// omissions are what a response has left out, for its result's message to name.
type omissions struct {
	attributes    int      // that were left out
	named         []string // a note on each of the first of those
	controlType   *string  // of the first control that was left out
	intermediates int
}

// LeaveOut has the result's message say that an entry's attribute is missing from
// the response. why completes the words "left out, as".
func (r *Response) LeaveOut(dn, attribute, why string) {
	o := &r.omitted
	if o.attributes++; len(o.named) < mostNamed {
		o.named = append(o.named, fmt.Sprintf("[left out, as %.300s: %.100s of %.300q]", why, attribute, dn))
	}
}

// carriedAttributes returns those of an entry's attributes that DSML can name.
func (r *Response) carriedAttributes(entry *ldapwire.SearchResultEntry) []ldapwire.Attribute {
	badName := func(a ldapwire.Attribute) bool { return !isAttributeDescription(a.Type) }
	if !slices.ContainsFunc(entry.Attributes, badName) {
		return entry.Attributes
	}
	var carried []ldapwire.Attribute
	for _, a := range entry.Attributes {
		if badName(a) {
			r.LeaveOut(entry.DN, a.Type, cannotCarry)
		} else {
			carried = append(carried, a)
		}
	}
	return carried
}

// carriedControls returns the controls whose type DSML can name.
func (r *Response) carriedControls(controls []ldapwire.Control) []ldapwire.Control {
	badType := func(c ldapwire.Control) bool { return !isNumericOID(c.Type) }
	i := slices.IndexFunc(controls, badType)
	if i < 0 {
		return controls
	}
	if r.omitted.controlType == nil {
		r.omitted.controlType = new(strings.Clone(xmlread.Clip(controls[i].Type)))
	}
	return slices.DeleteFunc(slices.Clone(controls), badType)
}

// message returns the server's diagnostic, followed by a note on each omission.
// extended is nil unless the result is that of an extended operation.
func (o *omissions) message(diagnostic string, extended *ldapwire.ExtendedResponse) string {
	notes := slices.Clone(o.named)
	if more := o.attributes - len(o.named); more > 0 {
		notes = append(notes, fmt.Sprintf("[left out: %d more attributes]", more))
	}
	notCarried := func(format string, what any) {
		notes = append(notes, "[left out, as "+cannotCarry+": "+fmt.Sprintf(format, what)+"]")
	}
	if o.controlType != nil {
		notCarried("a control of the type %q", *o.controlType)
	}
	if o.intermediates > 0 {
		notCarried("%d intermediate responses", o.intermediates)
	}
	if extended != nil && extended.Name != "" && !isNumericOID(extended.Name) {
		notCarried("the response name %q", xmlread.Clip(extended.Name))
	}
	switch {
	case len(notes) == 0:
		return diagnostic
	case diagnostic == "":
		return strings.Join(notes, " ")
	}
	return diagnostic + " " + strings.Join(notes, " ")
}
