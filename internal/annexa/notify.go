package annexa

import (
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

const notificationNamespace = "http://www.3gpp.org/udc/notification"

// Operation is what happened to an object, or to one of its attributes.
type Operation string

// Modify is said only of an object, and Replace only of an attribute. None marks
// what is sent as context.
const (
	None    Operation = "none"
	Add     Operation = "add"
	Modify  Operation = "modify"
	Replace Operation = "replace"
	Delete  Operation = "delete"
)

// Notification is the body of a Notify request (A.3). It is never empty.
type Notification []Object

// Object is an entry in a notification.
type Object struct {
	DN, ObjectClass string
	Operation       Operation
	Attributes      []Attribute
}

// Attribute has either Before and After, or Current.
type Attribute struct {
	Name                   string
	Modification           Operation
	Before, After, Current []string
	// Binary means that the values are base64. Annex A has no mark for that.
	Binary bool
}

// Append appends n as an element.
func (n Notification) Append(dst []byte) []byte {
	dst = append(dst, `<notification xmlns="`+notificationNamespace+`">`...)
	for _, o := range n {
		dst = append(xmlwrite.Attr(startAbout(dst, "object", o.DN, o.ObjectClass), "operation", string(o.Operation)), '>')
		for _, a := range o.Attributes {
			dst = xmlwrite.Attr(xmlwrite.Start(dst, "attribute"), "name", a.Name)
			dst = append(xmlwrite.Attr(dst, "modification", string(a.Modification)), '>')
			dst = elements(dst, "beforeValue", a.Before)
			dst = elements(dst, "afterValue", a.After)
			dst = elements(dst, "currentValue", a.Current)
			dst = xmlwrite.End(dst, "attribute")
		}
		dst = xmlwrite.End(dst, "object")
	}
	return xmlwrite.End(dst, "notification")
}

// ReadNotification reads r's next child. A fault in it is r's error.
func ReadNotification(r *xmlread.Reader) (n Notification) {
	d := decoder{r, notificationNamespace}
	d.enter("notification")
	for len(n) == 0 || d.at("object") {
		e := d.enter("object", "DN", "objectClass", "operation")
		o := Object{DN: attribute(e, "DN"), ObjectClass: attribute(e, "objectClass")}
		o.Operation = oneOf(d, e, "operation", attribute(e, "operation"), Add, Modify, Delete, None)
		for d.at("attribute") {
			o.Attributes = append(o.Attributes, readAttribute(d))
		}
		d.Leave()
		n = append(n, o)
	}
	d.Leave()
	return n
}

func readAttribute(d decoder) Attribute {
	e := d.enter("attribute", "name", "modification")
	name, named := e.Attr("", "name")
	if !named {
		d.Failf(e, "the attribute name is missing")
	}
	a := Attribute{Name: name, Modification: oneOf(d, e, "modification", attribute(e, "modification"), Add, Replace, Delete, None)}
	if a.Current = d.texts("currentValue"); a.Current == nil {
		a.Before = d.texts("beforeValue")
		a.After = d.texts("afterValue")
	}
	d.Leave()
	return a
}
