package model

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A Name is the first name of an attribute type or class, as entries spell it,
// behind a word that says which of the two it is.
type Name string

const attributeWord, classWord = "attribute ", "class "

// Attribute returns the name of a stored attribute's type.
func Attribute(description string) Name {
	name, _, _ := strings.Cut(description, ";")
	return Name(attributeWord + name)
}

// Class returns the name of an object class.
func Class(name string) Name { return Name(classWord + name) }

// IsClass reports whether n is that of an object class.
func (n Name) IsClass() bool { return strings.HasPrefix(string(n), classWord) }

// OIDIn returns the OID of what s means by n, or "" if s lacks it.
func (n Name) OIDIn(s *schema.Schema) string {
	if name, isClass := strings.CutPrefix(string(n), classWord); isClass {
		if c := s.Class(name); c != nil {
			return c.OID
		}
	} else if t := s.Attribute(strings.TrimPrefix(name, attributeWord)); t != nil {
		return t.OID
	}
	return ""
}

// In reports whether s defines n.
func (n Name) In(s *schema.Schema) bool { return n.OIDIn(s) != "" }

// Added returns the names of what an operator has added to s, in order.
func Added(s *schema.Schema) (names []Name) {
	for _, t := range s.Attributes() {
		if !t.Builtin() {
			names = append(names, Attribute(t.Name))
		}
	}
	for _, c := range s.Classes() {
		if !c.Builtin() {
			names = append(names, Class(c.Name))
		}
	}
	slices.Sort(names)
	return names
}

// Unknown returns the attribute types and classes of e that s lacks.
func Unknown(s *schema.Schema, e *store.Entry) (names []Name) {
	for _, a := range e.Attributes {
		if name, _, _ := strings.Cut(a.Type, ";"); s.Attribute(name) == nil && !slices.Contains(names, Attribute(name)) {
			names = append(names, Attribute(name))
		}
	}
	for _, name := range e.Values("objectClass") {
		if s.Class(name) == nil {
			names = append(names, Class(name))
		}
	}
	return names
}
