package subscriber

import (
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
)

// mostAsserted keeps an assertion within the core's 256 items, of which a filter here has up to four.
const mostAsserted = 60

// fitted returns the filters that fit in one assertion, and for the rest modifies that only test the entry.
func fitted(name string, filters ldapwire.And) (first ldapwire.And, tests []dsml.Request) {
	first = filters[:min(len(filters), mostAsserted)]
	for rest := range slices.Chunk(filters[len(first):], mostAsserted) {
		tests = append(tests, guarded(&ldapwire.ModifyRequest{DN: name}, rest))
	}
	return first, tests
}

// add fails if the caller may not read all of the entry, since the history has then shown it only a part.
func (r *Restoration) add(old client.Entry) []dsml.Request {
	var filters ldapwire.And
	for _, attribute := range r.mustRead(old) {
		filters = append(filters, readable(attribute))
	}
	guard, tests := fitted(old.DN, filters)
	return slices.Insert(tests, 0, guarded(&ldapwire.AddRequest{DN: old.DN, Attributes: old.Attributes}, guard))
}

// guard returns the assertion for an entry's update. What does not fit is tested at the start of e.
func (r *Restoration) guard(e *edit, stored client.Entry, old *client.Entry) ldapwire.And {
	guard, tests := fitted(stored.DN, r.asRead(stored, old))
	e.pins = append(e.pins, tests...)
	return guard
}

// asRead returns what is true of an entry while nobody has changed it. A counter that the
// entry keeps, on becoming old, is left out, so that a front end may advance it meanwhile.
func (r *Restoration) asRead(stored client.Entry, old *client.Entry) (guard ldapwire.And) {
	if uuid := r.now.UUIDs[stored.DN]; uuid != "" {
		guard = append(guard, ldapwire.EqualityMatch{Type: entryUUID, Value: uuid})
	}
	for _, a := range stored.Attributes {
		if !r.schema.CanMatch(a.Type) || old != nil && r.d.Plan.IsCounter(stored.DN, a.Type) && SameSet(a.Values, ldapattr.Values(old.Attributes, a.Type)) {
			continue
		}
		for _, value := range a.Values {
			if sealed.IsSealed(value) || !r.d.Rule().IsKey(a.Type) { // a gateway refuses a clear key in a filter
				guard = append(guard, ldapwire.EqualityMatch{Type: a.Type, Value: value})
			}
		}
	}
	for _, attribute := range r.schema.Allowed(classesOf(stored)) {
		if !r.schema.HasAny(stored.Attributes, attribute) {
			guard = append(guard, absent(attribute))
		}
	}
	return guard
}
