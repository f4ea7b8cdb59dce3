package notify

import (
	"cmp"
	"encoding/base64"
	"slices"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// A renderer turns events into the bodies of Notify.
type renderer struct {
	schema *schema.Schema
	// context are sent even if they did not change. Of sealed, and of those that stored
	// has as encrypted, no clear value is sent.
	context, sealed []*schema.AttributeType
	stored          *model.Model
}

// rendering is one front end's look at one event.
type rendering struct {
	renderer
	event *subscription.Event
	view  *access.View
	// roots has the subscribers' root entries by key.
	roots map[string]subscription.Object
}

func (n renderer) under(stored *model.Model) renderer {
	n.stored = stored
	return n
}

// render returns what view may be told of an event, which may be nothing. It
// compares the entries as the front end would have read them, so that nothing it
// is sent depends on what is withheld from it.
func (n renderer) render(event *subscription.Event, view *access.View) (body annexa.Notification) {
	r := rendering{n, event, view, map[string]subscription.Object{}}
	for _, o := range slices.Concat(event.Changes, event.Subscribers) {
		if e := o.Entry(); e.Key == e.Subscriber {
			r.roots[e.Key] = o
		}
	}
	var owners []string
	told := map[string]bool{}
	for _, o := range event.Changes {
		if object, changed := r.change(o); changed {
			body, owners, told[o.Entry().Key] = append(body, object), append(owners, o.Entry().Subscriber), true
		}
	}
	for _, key := range owners {
		if root, ok := r.roots[key]; ok && !told[key] {
			body, told[key] = r.appendContext(body, root), true
		}
	}
	return body
}

// change returns an entry's object, unless it looks the same before and after. One
// that a rule's filter lets in or shuts out is added or deleted.
func (r rendering) change(o subscription.Object) (object annexa.Object, changed bool) {
	seen := subscription.Change{
		Before: r.show(o.Before, func(root subscription.Change) *store.Entry { return cmp.Or(root.Before, root.After) }),
		After:  r.show(o.After, subscription.Change.Entry),
	}
	if seen.Entry() == nil {
		return object, false
	}
	object = annexa.Object{DN: o.DN, ObjectClass: r.classOf(seen.Entry(), r.event.Class), Operation: seen.Operation()}
	before, after := cmp.Or(seen.Before, &store.Entry{}), cmp.Or(seen.After, &store.Entry{})
	gone := slices.DeleteFunc(slices.Clone(before.Attributes), func(a ldapwire.Attribute) bool { return after.Values(a.Type) != nil })
	for _, a := range slices.Concat(after.Attributes, gone) {
		t := r.typeOf(a)
		if t.Operational {
			continue
		}
		attribute := annexa.Attribute{Name: a.Type, Modification: annexa.Replace}
		old, current := before.Values(a.Type), after.Values(a.Type)
		switch {
		case sameValues(old, current):
			object.Attributes = r.appendCurrent(object.Attributes, a)
			continue
		case old == nil:
			attribute.Modification = annexa.Add
		case current == nil:
			attribute.Modification = annexa.Delete
		}
		attribute.Before, attribute.After = r.texts(t, old), r.texts(t, current)
		object.Attributes, changed = append(object.Attributes, attribute), true
	}
	return object, changed || object.Operation != annexa.Modify
}

// show returns what may be told of e, or nil. state picks the subscriber's state
// that goes with it.
func (r rendering) show(e *store.Entry, state func(subscription.Change) *store.Entry) *store.Entry {
	if e == nil {
		return nil
	}
	var subscriber *store.Entry
	if e.Subscriber != e.Key {
		subscriber = state(r.roots[e.Subscriber].Change)
	}
	return r.cut(r.cut(e, r.view.Grant(access.Read, e, subscriber)), r.view.Grant(access.Subscribe, e, subscriber))
}

// cut returns the part of e that g covers, or nil.
func (r rendering) cut(e *store.Entry, g access.Grant) *store.Entry {
	switch {
	case e == nil || !g.Any():
		return nil
	case g.Whole():
		return e
	}
	part := *e
	part.Attributes = slices.DeleteFunc(slices.Clone(e.Attributes), func(a ldapwire.Attribute) bool {
		t := r.typeOf(a)
		if t.Name == "structuralObjectClass" {
			t = r.schema.Attribute("objectClass")
		}
		return t == lostType || !g.Covers(t)
	})
	return &part
}

// appendContext appends the object that says whose entries have changed.
func (r rendering) appendContext(body annexa.Notification, root subscription.Object) annexa.Notification {
	e := r.cut(root.Entry(), r.view.Grant(access.Read, root.Entry(), nil))
	if e == nil {
		return body
	}
	object := annexa.Object{DN: root.DN, ObjectClass: r.classOf(e, ""), Operation: annexa.None}
	for _, a := range e.Attributes {
		object.Attributes = r.appendCurrent(object.Attributes, a)
	}
	if object.Attributes == nil {
		return body
	}
	return append(body, object)
}

// appendCurrent appends an attribute that did not change, if it is context.
func (r rendering) appendCurrent(attributes []annexa.Attribute, a ldapwire.Attribute) []annexa.Attribute {
	t := r.typeOf(a)
	if !slices.ContainsFunc(r.context, t.Is) {
		return attributes
	}
	current := r.texts(t, a.Values)
	if len(current) == 0 {
		return attributes
	}
	return append(attributes, annexa.Attribute{Name: a.Type, Modification: annexa.None, Current: current})
}

// classOf returns the class that was subscribed to, or else e's structural class.
func (r rendering) classOf(e *store.Entry, subscribed string) string {
	if class := r.schema.Class(subscribed); class != nil {
		return class.Name
	}
	if structural := e.Values("structuralObjectClass"); structural != nil {
		return structural[0]
	}
	return ""
}

// lostType stands for a stored attribute's type that the schema no longer has.
var lostType = &schema.AttributeType{Syntax: &schema.Syntax{}}

func (r rendering) typeOf(a ldapwire.Attribute) *schema.AttributeType {
	description, _ := r.schema.Describe(a.Type)
	return cmp.Or(description.Type, lostType)
}

func sameValues(a, b []string) bool {
	return slices.Equal(a, b) || len(a) == len(b) && slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

// texts returns values as Annex A's strings, which have no mark for an encoding.
// So the syntax alone decides, and a front end need never guess.
func (r rendering) texts(t *schema.AttributeType, values []string) []string {
	if slices.ContainsFunc(r.sealed, t.Is) || r.stored.IsEncrypted(t) { // a value from before the attribute was encrypted
		values = slices.DeleteFunc(slices.Clone(values), func(value string) bool { return !sealed.IsSealed(value) })
	}
	if !t.Binary() {
		return values
	}
	var encoded []string
	for _, value := range values {
		encoded = append(encoded, base64.StdEncoding.EncodeToString([]byte(value)))
	}
	return encoded
}
