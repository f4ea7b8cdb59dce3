package notify

import (
	"cmp"
	"encoding/base64"
	"slices"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/interest"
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
	event  *subscription.Event
	view   *access.View
	wanted interest.Interest
	roots  subscription.Roots
	// again means that event is the current state of one that was parked.
	again bool
}

func (n renderer) under(stored *model.Model) renderer {
	n.stored = stored
	return n
}

// render returns what view may be told of an event, or nothing if none of that is
// wanted. It compares the entries as the front end would have read them, so that
// nothing it is sent, nor whether it is sent, depends on what is withheld from it.
func (n renderer) render(event *subscription.Event, view *access.View, wanted interest.Interest) (body annexa.Notification) {
	r := rendering{renderer: n, event: event, view: view, wanted: wanted, roots: event.Roots()}
	latest, bearers, restated := r, map[string][]*store.Entry{}, map[[2]string]bool{}
	if event.Current != nil {
		latest.event, latest.roots, latest.again = event.Current, event.Current.Roots(), true
		for _, o := range event.Current.Changes {
			bearers[o.DN] = append(bearers[o.DN], o.After)
		}
	}
	var entries []*store.Entry
	triggered := false
	for _, o := range event.Changes {
		seen, again := r.seen(o.Change), (func(string) bool)(nil)
		if o.IsRestated() {
			again = everyAttribute
		}
		object, changed := r.compare(o.DN, seen, again)
		if !changed {
			continue
		}
		triggered = triggered || o.IsRestated() || r.triggers(object)
		entry := o.Entry()
		if event.Current != nil {
			successor := successorOf(entry, bearers[o.DN])
			current := latest.show(successor, subscription.Change.Entry)
			if object = r.restate(o.DN, seen, current); current != nil {
				entry = successor
			}
			// A delete and an add of one name come to the same state.
			name := [...]string{o.DN, entry.Key}
			if current != nil && restated[name] {
				continue
			}
			restated[name] = true
		}
		if o.IsRestated() && object.Operation == annexa.Modify {
			object.Attributes = latest.appendAbsent(object.Attributes, entry)
		}
		body, entries = append(body, object), append(entries, entry)
	}
	if !triggered {
		return nil
	}
	return latest.appendContext(body, entries)
}

// triggers reports whether the object of a change is a reason to notify.
func (r rendering) triggers(o annexa.Object) bool {
	return len(r.wanted.Triggers) == 0 || o.Operation != annexa.Modify || slices.ContainsFunc(o.Attributes, func(a annexa.Attribute) bool {
		return a.Modification != annexa.None && r.wanted.Triggers.Has(r.typeOf(ldapwire.Attribute{Type: a.Name}))
	})
}

// seen returns a change as the front end may know it. An entry that a rule's filter
// lets in or shuts out is added or deleted.
func (r rendering) seen(c subscription.Change) subscription.Change {
	after := r.show(c.After, subscription.Change.Entry)
	if c.IsRestated() {
		return subscription.Change{Before: after, After: after}
	}
	return subscription.Change{Before: r.show(c.Before, func(root subscription.Change) *store.Entry { return cmp.Or(root.Before, root.After) }), After: after}
}

// compare returns an entry's object, unless it looks the same before and after. If
// again is not nil, the front end's values are in doubt: attributes are replaced and
// not added, and those that again selects are told even if they look the same.
func (r rendering) compare(dn string, seen subscription.Change, again func(description string) bool) (object annexa.Object, changed bool) {
	if seen.Entry() == nil {
		return object, false
	}
	object = annexa.Object{DN: dn, ObjectClass: r.classOf(seen.Entry(), r.event.Class), Operation: seen.Operation()}
	before, after := cmp.Or(seen.Before, &store.Entry{}), cmp.Or(seen.After, &store.Entry{})
	gone := slices.DeleteFunc(slices.Clone(before.Attributes), func(a ldapwire.Attribute) bool { return after.Values(a.Type) != nil })
	for _, a := range slices.Concat(after.Attributes, gone) {
		t := r.typeOf(a)
		if t.Operational {
			continue
		}
		attribute := annexa.Attribute{Name: a.Type, Modification: annexa.Replace, Binary: t.Binary()}
		old, current := before.Values(a.Type), after.Values(a.Type)
		switch same := sameValues(old, current); {
		case same && again != nil && again(a.Type):
			old = nil // a front end may ignore a replace that changes nothing
		case same:
			if r.isContext(t) {
				object.Attributes = r.appendCurrent(object.Attributes, a)
			}
			continue
		case old == nil && again == nil:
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
	subscriber := state(r.roots.Of(e))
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
