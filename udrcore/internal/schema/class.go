package schema

import (
	"maps"
	"slices"
)

// ClassKind is the kind of an object class (RFC 4512 §2.4).
type ClassKind uint8

// The kinds of object class.
const (
	Structural ClassKind = iota
	Abstract
	Auxiliary
)

// ObjectClass is an object class (RFC 4512 §4.1.1), with what it inherits
// filled in. Within one Schema, classes can be compared as pointers.
type ObjectClass struct {
	OID  string
	Name string // the first name, or the OID if it has none
	Kind ClassKind

	// Lineage is the class itself and all its superclasses. An entry belongs to
	// each of them, listed or not, so an objectClass index stores each OID.
	Lineage []*ObjectClass

	schema  *Schema
	def     *definition
	must    []*AttributeType
	allowed map[*AttributeType]bool // MUST and MAY

	sharesEntries bool // it is structural, and an entry may have it beside another
}

// Is reports whether c is other, or a subclass of it.
func (c *ObjectClass) Is(other *ObjectClass) bool { return slices.Contains(c.Lineage, other) }

// Attributes returns the types that c requires or allows, in no order.
func (c *ObjectClass) Attributes() []*AttributeType { return slices.Collect(maps.Keys(c.allowed)) }

// HasClass reports whether an entry with these objectClass values belongs to class.
func (s *Schema) HasClass(values []string, class *ObjectClass) bool {
	return slices.ContainsFunc(values, func(name string) bool {
		c := s.Class(name)
		return c != nil && c.Is(class)
	})
}

// Allows reports whether an entry with these objectClass values may have the user
// attribute t.
func (s *Schema) Allows(values []string, t *AttributeType) bool {
	return slices.ContainsFunc(values, func(name string) bool {
		c := s.Class(name)
		return c != nil && (c == s.extensibleObject || c.allowed[t])
	})
}
