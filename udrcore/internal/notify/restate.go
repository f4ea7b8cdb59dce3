package notify

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// restate returns the object that takes the place of a change which was parked. The
// front end may hold any state of the entry from before that change on, and the object
// must bring each of them to current, which is nil if the entry is gone.
func (r rendering) restate(dn string, parked subscription.Change, current *store.Entry) annexa.Object {
	var object annexa.Object
	switch {
	case current == nil:
		object, _ = r.compare(dn, subscription.Change{Before: parked.Entry()}, nil)
	case parked.Before == nil:
		object, _ = r.compare(dn, subscription.Change{After: current}, nil)
	case parked.After == nil || parked.IsRestated():
		// To repeat a delete would take away the entry that has the name now.
		object, _ = r.compare(dn, subscription.Change{Before: parked.Before, After: current}, everyAttribute)
	default:
		before := *parked.Before
		before.Attributes = slices.Clone(before.Attributes)
		for _, a := range parked.After.Attributes {
			if before.Values(a.Type) == nil && current.Values(a.Type) == nil { // it came and went
				before.Attributes = append(before.Attributes, a)
			}
		}
		object, _ = r.compare(dn, subscription.Change{Before: &before, After: current}, func(description string) bool {
			return !sameValues(parked.Before.Values(description), parked.After.Values(description))
		})
	}
	return object
}

// appendAbsent appends a delete of each attribute that e's classes allow and that is not told
// yet, if the front end may know of it. The front end may still hold values of any.
func (r rendering) appendAbsent(attributes []annexa.Attribute, e *store.Entry) []annexa.Attribute {
	var allowed []*schema.AttributeType
	for _, name := range e.Values("objectClass") {
		if class := r.schema.Class(name); class != nil {
			allowed = append(allowed, class.Attributes()...)
		}
	}
	slices.SortFunc(allowed, func(a, b *schema.AttributeType) int { return strings.Compare(a.Name, b.Name) })
	root := r.roots.Of(e).Entry()
	read, subscribe := r.view.Grant(access.Read, e, root), r.view.Grant(access.Subscribe, e, root)
	for _, t := range slices.Compact(allowed) {
		told := slices.ContainsFunc(attributes, func(a annexa.Attribute) bool { return a.Name == t.Name })
		if !told && !t.Operational && read.Covers(t) && subscribe.Covers(t) {
			attributes = append(attributes, annexa.Attribute{Name: t.Name, Modification: annexa.Delete, Binary: t.Binary()})
		}
	}
	return attributes
}

// successorOf chooses among the entries that have e's name now, or returns nil. There
// can be two, since an alias shares its name with the entry that is notified through it.
func successorOf(e *store.Entry, bearers []*store.Entry) (found *store.Entry) {
	isAlias := func(e *store.Entry) bool { return e.Values("aliasedObjectName") != nil }
	for _, bearer := range bearers {
		if found == nil || isAlias(bearer) == isAlias(e) {
			found = bearer
		}
	}
	return found
}

func everyAttribute(string) bool { return true }
