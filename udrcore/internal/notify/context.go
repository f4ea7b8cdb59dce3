package notify

import (
	"cmp"
	"slices"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// appendContext appends, for each subscriber that body tells of, its other entries
// that have context: the root first, and those that exist before those that are gone, as
// the two sides of a SIM swap are. entries are those of body's objects.
func (r rendering) appendContext(body annexa.Notification, entries []*store.Entry) annexa.Notification {
	told, hasDelete := map[string]bool{}, map[string]bool{}
	for i, e := range entries {
		told[e.Key] = true
		hasDelete[e.Subscriber] = hasDelete[e.Subscriber] || body[i].Operation == annexa.Delete
	}
	// An entry whose change is withheld is context like any other, or its absence would tell.
	members := map[string][]subscription.Object{}
	if len(r.wanted.Context) > 0 {
		for _, o := range slices.Concat(r.event.Changes, r.event.Context) {
			if owner := o.Entry().Subscriber; o.After != nil || hasDelete[owner] {
				members[owner] = append(members[owner], o)
			}
		}
	}
	var living, gone []*store.Entry
	for _, e := range entries {
		if root, ok := r.roots[e.Subscriber]; root.After != nil {
			living = append(living, e)
		} else if ok {
			gone = append(gone, e)
		}
	}
	for _, e := range slices.Concat(living, gone) {
		root := r.roots[e.Subscriber]
		others := members[e.Subscriber]
		delete(members, e.Subscriber)
		slices.SortStableFunc(others, func(a, b subscription.Object) int { return cmp.Compare(a.Entry().Key, b.Entry().Key) })
		for _, o := range slices.Concat([]subscription.Object{root}, others) {
			if key := o.Entry().Key; !told[key] {
				body, told[key] = r.appendMember(body, o), true
			}
		}
	}
	return body
}

// appendMember appends the context that one entry has, if the front end may read any.
func (r rendering) appendMember(body annexa.Notification, o subscription.Object) annexa.Notification {
	root := r.roots.Of(o.Entry())
	subscriber := root.Entry()
	if o.After == nil {
		subscriber = cmp.Or(root.Before, subscriber)
	}
	e := r.cut(o.Entry(), r.view.Grant(access.Read, o.Entry(), subscriber))
	if e == nil {
		return body
	}
	object := annexa.Object{DN: o.DN, ObjectClass: r.classOf(e, ""), Operation: annexa.None}
	outdated := r.again && r.roots.LivesOn(e.Subscriber)
	for _, a := range e.Attributes {
		t := r.typeOf(a)
		if outdated && (e.Key != e.Subscriber || !r.names(e, t)) {
			continue
		}
		if r.wanted.Context.Has(t) || e.Key == e.Subscriber && r.isContext(t) {
			object.Attributes = r.appendCurrent(object.Attributes, a)
		}
	}
	if object.Attributes == nil {
		return body
	}
	return append(body, object)
}

// names reports whether t is in e's RDN.
func (r rendering) names(e *store.Entry, t *schema.AttributeType) bool {
	dn, err := r.schema.ParseDN(e.DN)
	return err == nil && slices.ContainsFunc(dn.RDN(), func(ava schema.AVA) bool { return ava.Type == t })
}

// isContext reports whether t is context in a changed entry, and in a root entry.
func (r rendering) isContext(t *schema.AttributeType) bool {
	return slices.ContainsFunc(r.context, t.Is) || r.wanted.Context.Has(t)
}

// appendCurrent appends an attribute as one that did not change.
func (r rendering) appendCurrent(attributes []annexa.Attribute, a ldapwire.Attribute) []annexa.Attribute {
	t := r.typeOf(a)
	current := r.texts(t, a.Values)
	if len(current) == 0 {
		return attributes
	}
	return append(attributes, annexa.Attribute{Name: a.Type, Modification: annexa.None, Binary: t.Binary(), Current: current})
}
