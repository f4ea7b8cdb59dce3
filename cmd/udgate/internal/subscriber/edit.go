package subscriber

import (
	"maps"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// An edit works out the transaction that gives a subscriber new values. It compares what
// the plan makes of the old values with what it makes of the new, and applies the
// difference to the entries as they are. So all that the plan does not know stays.
type edit struct {
	plan *plan.Plan
	*Subscriber
	Change
	after plan.Values

	// The transaction, in its parts. Those up to the renames use the old names.
	pins, unlinks, modifies, deletes, renames, adds, links []dsml.Request

	moves   []move         // parents first
	gone    []client.Entry // the entries that are deleted
	holding []*plan.Shape  // those that have an entry afterwards
	// mendsAliases means that an alias is added which should have been there.
	mendsAliases bool
	// reusesNames means that an entry may be added where one is deleted.
	reusesNames bool
	tested      map[string]bool // by DN: the entries that get their conditions with an update
}

// A move is a new name of an entry, and so of all below it.
type move struct{ from, to string }

func newEdit(p *plan.Plan, s *Subscriber, c Change) *edit {
	e := &edit{plan: p, Subscriber: s, Change: c, after: maps.Clone(s.Values), tested: map[string]bool{}}
	maps.Copy(e.after, c.Set)
	e.editEntries()
	e.editAliases()
	if len(e.requests()) > 0 {
		e.pinIdentities()
		e.addTests()
	}
	return e
}

// requests has the deletes last if it can, so that a branch is never left empty in passing.
func (e *edit) requests() []dsml.Request {
	if e.renames == nil && !e.reusesNames {
		return slices.Concat(e.pins, e.modifies, e.adds, e.links, e.unlinks, e.deletes)
	}
	return slices.Concat(e.pins, e.unlinks, e.modifies, e.deletes, e.renames, e.adds, e.links)
}

// counterpart returns the entry among others that the same shape has made, or nil.
func counterpart(of plan.Entry, others []plan.Entry) *plan.Entry {
	if i := slices.IndexFunc(others, func(other plan.Entry) bool { return other.Shape == of.Shape && other.Instance == of.Instance }); i >= 0 {
		return &others[i]
	}
	return nil
}

func (e *edit) editEntries() {
	before, after := plan.Render(e.plan.Entries, e.Values), plan.Render(e.plan.Entries, e.after)
	for _, old := range before {
		if stored := entry(e.Entries, old.DN); stored != nil && counterpart(old, after) == nil {
			e.deleteSubtree(*stored)
		}
	}
	for _, next := range after {
		old := counterpart(next, before)
		var stored *client.Entry
		if old != nil {
			stored = entry(e.Entries, old.DN)
		}
		switch {
		case stored != nil:
			e.editEntry(*stored, *old, next)
		case old == nil || e.bringsValueTo(next.Shape):
			e.adds = append(e.adds, add(next.DN, next.Attributes))
		default:
			continue // a subscriber that has no such profile does not get one in passing
		}
		e.holding = append(e.holding, next.Shape)
	}
}

func (e *edit) bringsValueTo(shape *plan.Shape) bool {
	return slices.ContainsFunc(e.plan.Fields, func(f *plan.Field) bool { return f.Home == shape && len(e.Set[f]) > 0 })
}

func (e *edit) deleteSubtree(top client.Entry) {
	for _, stored := range slices.Backward(e.Entries) {
		if dn.Within(stored.DN, top.DN) && entry(e.gone, stored.DN) == nil {
			e.gone, e.tested[stored.DN] = append(e.gone, stored), true
			e.deletes = append(e.deletes, guarded(&ldapwire.DeleteRequest{DN: stored.DN}, e.guard(stored, nil, true)))
		}
	}
}

func (e *edit) editEntry(stored client.Entry, old, next plan.Entry) {
	oldRDN, oldParent := dn.Cut(e.newName(stored.DN))
	newRDN, newParent := dn.Cut(next.DN)
	renamed := next.Shape.IsNamedBy(e.Set) && old.DN != next.DN && (!sameRDN(oldRDN, newRDN) || !dn.Equal(oldParent, newParent))

	var changes []ldapwire.Change
	var touched []*plan.Slot
	for _, slot := range next.Shape.Slots {
		if !slices.ContainsFunc(slot.Uses, e.Set.Has) {
			continue
		}
		has := ldapattr.Values(stored.Attributes, slot.Attribute)
		wanted := wantedValues(slot, has, ldapattr.Values(old.Attributes, slot.Attribute), ldapattr.Values(next.Attributes, slot.Attribute))
		if attribute, oldValue := dn.Naming(oldRDN); strings.EqualFold(attribute, slot.Attribute) {
			_, newValue := dn.Naming(newRDN)
			has, wanted = except(has, oldValue, newValue), except(wanted, oldValue, newValue) // the rename sees to these
			changes = append(changes, byValue(slot.Attribute, has, wanted)...)
		} else {
			changes = append(changes, e.changesOf(slot, has, wanted)...)
		}
		touched = append(touched, slot)
	}

	guard := e.guard(stored, touched, renamed)
	if len(changes) > 0 {
		e.modifies, guard = append(e.modifies, guarded(&ldapwire.ModifyRequest{DN: stored.DN, Changes: changes}, guard)), nil
	}
	if renamed {
		rename := &ldapwire.ModifyDNRequest{DN: stored.DN, NewRDN: newRDN, DeleteOldRDN: true}
		if !dn.Equal(oldParent, newParent) {
			rename.NewSuperior = &newParent
		}
		e.renames = slices.Insert(e.renames, 0, guarded(rename, guard)) // children first, while their parents have the old names
		e.moves = append(e.moves, move{stored.DN, next.DN})
	}
	e.tested[stored.DN] = renamed || len(changes) > 0
}

func sameRDN(a, b string) bool {
	_, aValue := dn.Naming(a)
	_, bValue := dn.Naming(b)
	return aValue == bValue
}

// newName returns the name that an entry has after the renames.
func (e *edit) newName(name string) string {
	for _, m := range slices.Backward(e.moves) {
		if dn.Within(name, m.from) {
			return dn.Rebase(name, m.from, m.to)
		}
	}
	return name
}

// vacates reports whether an entry's name will be gone.
func (e *edit) vacates(name string) bool {
	return entry(e.gone, name) != nil || !dn.Equal(e.newName(name), name)
}

// wantedValues gives an attribute that is a field the field's values. Any other keeps the
// values that the plan did not make.
func wantedValues(slot *plan.Slot, has, old, next []string) []string {
	if slot.Field != nil {
		return next
	}
	kept := slices.DeleteFunc(slices.Clone(has), func(value string) bool { return plan.Contains(old, value) && !slices.Contains(next, value) })
	return append(kept, except(next, kept...)...)
}

func except(values []string, unwanted ...string) []string {
	return slices.DeleteFunc(slices.Clone(values), func(value string) bool { return plan.Contains(unwanted, value) })
}

func (e *edit) changesOf(slot *plan.Slot, has, wanted []string) []ldapwire.Change {
	f := slot.Field
	if f == nil || f.Many {
		return byValue(slot.Attribute, has, wanted)
	}
	// A key, or a part of the old SIM, may be there although the caller cannot read it.
	if slices.Equal(has, wanted) && (len(has) > 0 || !f.Key && !e.overwrites(f)) {
		return nil
	}
	return []ldapwire.Change{{Operation: ldapwire.ChangeReplace, Attribute: ldapwire.Attribute{Type: slot.Attribute, Values: wanted}}}
}

// byValue leaves alone any value that another party adds meanwhile.
func byValue(attribute string, has, wanted []string) (changes []ldapwire.Change) {
	change := func(operation ldapwire.ChangeOperation, values, others []string) {
		if values = slices.DeleteFunc(slices.Clone(values), func(value string) bool { return slices.Contains(others, value) }); len(values) > 0 {
			changes = append(changes, ldapwire.Change{Operation: operation, Attribute: ldapwire.Attribute{Type: attribute, Values: values}})
		}
	}
	change(ldapwire.ChangeDelete, has, wanted)
	change(ldapwire.ChangeAdd, wanted, has)
	return changes
}

// addTests has the conditions on other entries tested by a modify that changes nothing.
func (e *edit) addTests() {
	for _, stored := range e.Entries {
		if conditions := e.conditionsOn(stored); !e.tested[stored.DN] && conditions != nil {
			e.modifies = append(e.modifies, guarded(&ldapwire.ModifyRequest{DN: stored.DN}, conditions))
		}
	}
}
