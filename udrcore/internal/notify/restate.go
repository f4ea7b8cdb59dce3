package notify

import (
	"slices"

	"github.com/udgate/udgate/internal/annexa"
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
