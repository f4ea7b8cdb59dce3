package schema

import (
	"slices"
	"strings"
)

// Schema is the built-in definitions together with an operator's own.
// It and all that it returns are read-only.
type Schema struct {
	attributes catalog[AttributeType]
	classes    catalog[ObjectClass]
	rules      catalog[Rule]

	objectClass      *AttributeType
	extensibleObject *ObjectClass
}

// Attribute returns the attribute type with this name or OID, or nil.
// For a name that may carry options, use [Schema.Describe].
func (s *Schema) Attribute(name string) *AttributeType { return s.attributes.find(name) }

// Class returns the object class with this name or OID, or nil.
func (s *Schema) Class(name string) *ObjectClass { return s.classes.find(name) }

// Rule returns the matching rule with this name or OID, or nil.
func (s *Schema) Rule(name string) *Rule { return s.rules.find(name) }

// Attributes returns every attribute type, the built-in ones first.
func (s *Schema) Attributes() []*AttributeType { return slices.Clone(s.attributes.all) }

// Classes returns every object class, the built-in ones first.
func (s *Schema) Classes() []*ObjectClass { return slices.Clone(s.classes.all) }

// oid resolves the name of any schema element.
func (s *Schema) oid(name string) (string, bool) {
	if c := s.Class(name); c != nil {
		return c.OID, true
	}
	if t := s.Attribute(name); t != nil {
		return t.OID, true
	}
	if r := s.Rule(name); r != nil {
		return r.OID, true
	}
	return "", false
}

// catalog finds schema elements by OID, or by name in any case.
type catalog[T any] struct {
	all    []*T
	byName map[string]*T
}

func (c *catalog[T]) add(element *T, oid string, names ...string) {
	if c.byName == nil {
		c.byName = map[string]*T{}
	}
	c.all = append(c.all, element)
	c.name(element, oid) // in 389 it may be a word, such as nsHost-oid
	for _, name := range names {
		c.name(element, name)
	}
}

func (c *catalog[T]) name(element *T, name string) {
	c.byName[name] = element // the usual spelling is found without folding
	c.byName[strings.ToLower(name)] = element
}

func (c *catalog[T]) find(name string) *T {
	if element, ok := c.byName[name]; ok {
		return element
	}
	lower := make([]byte, 0, 64)
	for i := range len(name) {
		lower = append(lower, lowerASCII(name[i]))
	}
	return c.byName[string(lower)]
}
