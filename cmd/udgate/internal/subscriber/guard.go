package subscriber

import (
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// guarded returns an update that is made only if its entry passes a filter (RFC 4528).
func guarded(op ldapwire.Op, guard ldapwire.And) dsml.Request {
	if len(guard) == 0 {
		return dsml.Request{Op: op}
	}
	return dsml.Request{Op: op, Controls: []ldapwire.Control{{Type: ldapext.OIDAssertion, Critical: true, Value: ldapwire.AppendFilter(nil, guard)}}}
}

// guard returns what must still be true of an entry for the edit to be right: the
// attributes that it touches, and those that are made from the same fields, are as they
// were read. If the entry is leaving its name, so are the identities that name its aliases.
func (e *edit) guard(stored client.Entry, touched []*plan.Slot, leaving bool) ldapwire.And {
	guard := e.conditionsOn(stored)
	if stored.DN == e.DN() && e.UUID() != "" {
		guard = append(guard, ldapwire.EqualityMatch{Type: entryUUID, Value: e.UUID()})
	}
	i := slices.IndexFunc(e.plan.Entries, func(shape *plan.Shape) bool { return shape.Matches(stored.DN) })
	if i < 0 {
		return guard
	}
	for _, slot := range e.plan.Entries[i].Slots {
		related := slices.ContainsFunc(touched, func(other *plan.Slot) bool {
			return slices.ContainsFunc(other.Uses, func(f *plan.Field) bool { return slices.Contains(slot.Uses, f) })
		})
		f := slot.Field
		if related && (f == nil || !e.overwrites(f)) || leaving && f != nil && f.Identity {
			guard = append(guard, e.asRead(stored, slot)...)
		}
	}
	return guard
}

// pinIdentities makes the transaction fail if an entry that is leaving its name has been given
// a further identity, and so an alias. No filter can say "these values and no more", so the
// values are taken out, and put back under the assertion that none is left.
func (e *edit) pinIdentities() {
	for _, id := range e.plan.Identities {
		if e.restricted || id.Field == nil || !id.Field.Many || id.Shape.Repeats() {
			continue
		}
		for _, stored := range e.Entries {
			values := ldapattr.Values(stored.Attributes, id.Attribute)
			if values != nil && id.Shape.Matches(stored.DN) && e.vacates(stored.DN) {
				e.pins = append(e.pins, guarded(&ldapwire.ModifyRequest{DN: stored.DN, Changes: byValue(id.Attribute, values, nil)}, nil),
					guarded(&ldapwire.ModifyRequest{DN: stored.DN, Changes: byValue(id.Attribute, nil, values)}, ldapwire.And{absent(id.Attribute)}))
			}
		}
	}
}

// asRead returns the filters that an attribute passes while it has the values that were
// read. A key is tested only if it is encrypted, since a gateway refuses a clear one in a filter.
func (e *edit) asRead(stored client.Entry, slot *plan.Slot) (filters []ldapwire.Filter) {
	values := ldapattr.Values(stored.Attributes, slot.Attribute)
	if len(values) == 0 && !e.plan.IsKey(slot.Attribute) {
		return []ldapwire.Filter{absent(slot.Attribute)}
	}
	for _, value := range values {
		if !e.plan.IsClearKey(slot.Attribute, value) {
			filters = append(filters, ldapwire.EqualityMatch{Type: slot.Attribute, Value: value})
		}
	}
	return filters
}

func absent(attribute string) ldapwire.Filter {
	return ldapwire.Not{Filter: ldapwire.Present{Type: attribute}}
}

func (e *edit) conditionsOn(stored client.Entry) (filters ldapwire.And) {
	for _, c := range e.If {
		if c.Shape.Matches(stored.DN) {
			filters = append(filters, c.Filter...)
		}
	}
	return filters
}
