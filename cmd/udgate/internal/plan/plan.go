package plan

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/internal/sealed"
)

// A Plan describes one kind of subscriber. It is never modified.
type Plan struct {
	Name string
	// Suffix lies above all entries and aliases.
	Suffix     string
	Fields     []*Field
	Identities []Identity
	// Entries start with the subscriber's root, and have parents before children.
	Entries, Aliases []*Shape
	// Branches are the fixed entries above the subscribers and the aliases.
	Branches []*Shape
	// Spare is nil if no SIM can be told to be unused.
	Spare   *Spare
	Actions []Action

	byName map[string]*Field // under each of their names, folded
}

// An Identity is an attribute whose values each belong to one subscriber.
type Identity struct {
	Name, Attribute string
	// Field is nil for an identity that is derived from fields.
	Field *Field
	// Shape is the first entry that holds it.
	Shape *Shape
}

// Spare says which subscribers are only a SIM in stock.
type Spare struct {
	// Without is the field that they lack.
	Without *Field
	// Parked is added to the identities of such a SIM while it is being swapped in.
	Parked string
}

// An Action is a change that has a name.
type Action struct {
	Name string
	Set  Values
}

// Values gives fields their values, in the form in which the directory holds them. In a
// change, a field that is present with no values is to be removed.
type Values map[*Field][]string

// fold makes names the same that differ in letter case, spaces or punctuation.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// Field returns the field with that name or other name, or nil.
func (p *Plan) Field(name string) *Field {
	return p.byName[fold(name)]
}

// Identity returns the identity that has this name, or whose field has.
func (p *Plan) Identity(name string) (Identity, error) {
	var names []string
	for _, id := range p.Identities {
		if fold(id.Name) == fold(name) || id.Field != nil && id.Field == p.Field(name) {
			return id, nil
		}
		names = append(names, id.Name)
	}
	return Identity{}, fmt.Errorf("name the subscriber by an identity, such as %s=VALUE; the plan %s has %s", names[0], p.Name, strings.Join(names, ", "))
}

// IsKey reports whether an attribute holds a key field.
func (p *Plan) IsKey(description string) bool {
	name, _, _ := strings.Cut(description, ";")
	return slices.ContainsFunc(p.Entries, func(shape *Shape) bool {
		slot := shape.Slot(name)
		return slot != nil && slot.Field != nil && slot.Field.Key
	})
}

// FieldAt returns the field that is all of an attribute in the entry of that name, or nil.
func (p *Plan) FieldAt(name, attribute string) *Field {
	for _, shape := range p.Entries {
		if slot := shape.Slot(attribute); slot != nil && slot.Field != nil && shape.Matches(name) {
			return slot.Field
		}
	}
	return nil
}

// IsCounter reports whether an attribute holds a counter in the entry of that name.
func (p *Plan) IsCounter(name, attribute string) bool {
	f := p.FieldAt(name, attribute)
	return f != nil && f.Counter
}

// IsClearKey reports whether a value of that attribute would show a key.
func (p *Plan) IsClearKey(description, value string) bool {
	return !sealed.IsSealed(value) && p.IsKey(description)
}

// Base returns the nearest entry that lies above every subscriber's root.
func (p *Plan) Base() string {
	var fixed []string
	for _, rdn := range slices.Backward(p.Entries[0].name) {
		if len(rdn.value.fields) > 0 {
			break
		}
		fixed = slices.Insert(fixed, 0, rdn.text(nil))
	}
	return dn.Join(fixed...)
}

// IsAbove reports whether roots or aliases lie below an entry.
func (p *Plan) IsAbove(name string) bool {
	depth := dn.Depth(name)
	return slices.ContainsFunc(append(p.Entries[:1:1], p.Aliases...), func(s *Shape) bool {
		return depth < len(s.name) && (&Shape{name: s.name[len(s.name)-depth:]}).Matches(name)
	})
}

// RootOf returns the name of the root of the subscriber that an entry lies in, or "".
func (p *Plan) RootOf(name string) string {
	root := p.Entries[0]
	if above := dn.Above(name, len(root.name)); root.Matches(above) {
		return above
	}
	return ""
}

// Complete returns the values of a new subscriber, with the defaults. It fails if a
// required field has none.
func (p *Plan) Complete(given Values) (Values, error) {
	all := make(Values, len(p.Fields))
	for _, f := range p.Fields {
		values, ok := given[f]
		if !ok {
			values = f.Default
		}
		if all[f] = values; f.Required && len(values) == 0 {
			return nil, fmt.Errorf("a subscriber needs a value for %s", f.Name)
		}
	}
	return all, nil
}
