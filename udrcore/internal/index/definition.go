package index

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/schema"
)

// Definition is one index, as the catalog records it.
type Definition struct {
	Attribute string `json:"attribute"`
	// Presence lists the entries that have the attribute. Otherwise the index
	// lists them by value, which serves equality and prefixes alike.
	Presence bool `json:"presence,omitempty"`
	Unique   bool `json:"unique,omitempty"`
	// Basis is what the terms depend on in the schema: the kind or the equality
	// rule, and the subtypes.
	Basis string `json:"basis"`
}

// Define returns the index of t and its subtypes that serves one kind of filter:
// "equality", "prefix" or "presence". t is nil if the schema lacks it.
func Define(t *schema.AttributeType, kind string) (Definition, error) {
	var d Definition
	switch {
	case t == nil:
		return d, errors.New("the schema has no such attribute type")
	case t.Derived():
		return d, errors.New("it is not stored, so it cannot be indexed")
	case kind == "presence":
		d = Definition{Attribute: t.Name, Presence: true, Basis: kind}
	case kind != "equality" && kind != "prefix":
		return d, fmt.Errorf("%q is not equality, prefix or presence", kind)
	case t.Equality == nil:
		return d, errors.New("it has no equality rule, so its values cannot be indexed")
	case kind == "prefix" && t.Substring == nil:
		return d, errors.New("it has no substring rule, so no filter could use a prefix")
	default:
		d = Definition{Attribute: t.Name, Basis: t.Equality.Name}
	}
	for _, subtype := range t.Subtypes {
		d.Basis += " " + subtype.Name
	}
	return d, nil
}

// in returns the same index as s defines it.
func (d Definition) in(s *schema.Schema) (Definition, error) {
	kind := "equality"
	if d.Presence {
		kind = "presence"
	}
	next, err := Define(s.Attribute(d.Attribute), kind)
	next.Unique = d.Unique
	return next, err
}

// String names the index for an operator.
func (d Definition) String() string {
	switch {
	case d.Presence:
		return "the presence index of " + d.Attribute
	case d.Unique:
		return "the unique index of " + d.Attribute
	}
	return "the index of " + d.Attribute
}

// basisBeyond returns the words of d's basis that other's lacks.
func (d Definition) basisBeyond(other Definition) []string {
	theirs := strings.Fields(other.Basis)
	return slices.DeleteFunc(strings.Fields(d.Basis), func(word string) bool { return slices.Contains(theirs, word) })
}

// sameBasis reports whether the two have the same terms.
func (d Definition) sameBasis(other Definition) bool {
	return len(d.basisBeyond(other))+len(other.basisBeyond(d)) == 0
}

// sameName reports whether the two share their postings.
func (d Definition) sameName(other Definition) bool { return d.name() == other.name() }

// impliedBy reports whether d is complete once other is.
func (d Definition) impliedBy(other Definition) bool {
	return d.sameName(other) && (other.Unique || !d.Unique)
}

func (d Definition) name() string {
	if d.Presence {
		return "has:" + strings.ToLower(d.Attribute)
	}
	return "is:" + strings.ToLower(d.Attribute)
}
