package plan

import (
	"maps"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/ldapwire"
)

// AliasTarget is the attribute in which an alias names its entry.
const AliasTarget = "aliasedObjectName"

// A Shape is one entry or alias of a plan.
type Shape struct {
	// Label is its dn, as the plan has it.
	Label string
	Slots []*Slot

	name   []rdnTemplate // the whole DN, the entry's own RDN first
	many   *Field        // in the name: there is an entry for each of its values
	needs  []*Field      // without which there is no entry
	target *Shape        // of an alias
}

// A Slot is one attribute of a Shape.
type Slot struct {
	Attribute string
	// Field is set if the attribute holds that field, and nothing else.
	Field *Field
	// Uses lists the fields from which its values are made.
	Uses []*Field

	templates []template
}

type rdnTemplate struct {
	attribute string
	value     template
}

func (r rdnTemplate) text(v Values) string {
	return dn.RDN(r.attribute, r.value.render(v)[0])
}

// An Entry is what a Shape makes of a subscriber's values.
type Entry struct {
	DN         string
	Attributes []ldapwire.Attribute
	Shape      *Shape
	// Instance tells the entries of one Shape apart.
	Instance string
}

// Slot returns that of an attribute, or nil.
func (s *Shape) Slot(attribute string) *Slot {
	for _, slot := range s.Slots {
		if strings.EqualFold(slot.Attribute, attribute) {
			return slot
		}
	}
	return nil
}

// Matches reports whether the Shape could have made an entry of that name.
func (s *Shape) Matches(name string) bool {
	return slices.EqualFunc(s.name, dn.Split(name), func(own rdnTemplate, rdn string) bool {
		attribute, value := dn.Naming(rdn)
		return own.value.matches(value) && strings.EqualFold(attribute, own.attribute)
	})
}

// Depth returns the number of RDNs in its name.
func (s *Shape) Depth() int { return len(s.name) }

// Repeats reports whether a subscriber can have several entries of this Shape.
func (s *Shape) Repeats() bool { return s.many != nil }

// IsNamedBy reports whether any of the changed fields is in the entry's name, or
// decides whether there is such an entry.
func (s *Shape) IsNamedBy(changed Values) bool {
	return slices.ContainsFunc(s.needs, changed.Has)
}

// Has reports whether v mentions a field, even with no values.
func (v Values) Has(f *Field) bool {
	_, ok := v[f]
	return ok
}

// HasKey reports whether any key has a value.
func (v Values) HasKey() bool {
	for f, values := range v {
		if f.Key && len(values) > 0 {
			return true
		}
	}
	return false
}

// Render returns the entries that these shapes make of a subscriber's values.
func Render(shapes []*Shape, v Values) (entries []Entry) {
	for _, s := range shapes {
		switch {
		case slices.ContainsFunc(s.needs, func(f *Field) bool { return len(v[f]) == 0 }):
		case s.many == nil:
			entries = append(entries, s.render(v))
		default:
			one := maps.Clone(v)
			for _, value := range v[s.many] {
				one[s.many] = []string{value}
				e := s.render(one)
				e.Instance = strings.ToLower(value)
				entries = append(entries, e)
			}
		}
	}
	return entries
}

func (s *Shape) render(v Values) Entry {
	e := Entry{DN: s.dn(v), Shape: s, Attributes: make([]ldapwire.Attribute, 0, len(s.Slots)+1)}
	for _, slot := range s.Slots {
		var values []string
		for _, t := range slot.templates {
			values = appendNew(values, t.render(v)...)
		}
		if values != nil {
			e.Attributes = append(e.Attributes, ldapwire.Attribute{Type: slot.Attribute, Values: values})
		}
	}
	if s.target != nil {
		e.Attributes = append(e.Attributes, ldapwire.Attribute{Type: AliasTarget, Values: []string{s.target.dn(v)}})
	}
	return e
}

func (s *Shape) dn(v Values) string {
	rdns := make([]string, len(s.name))
	for i, rdn := range s.name {
		rdns[i] = rdn.text(v)
	}
	return strings.Join(rdns, ",")
}

// Contains reports whether a value is among values, whatever its letter case.
func Contains(values []string, value string) bool {
	return slices.ContainsFunc(values, func(other string) bool { return strings.EqualFold(other, value) })
}

func appendNew(values []string, more ...string) []string {
	for _, value := range more {
		if !Contains(values, value) {
			values = append(values, value)
		}
	}
	return values
}
