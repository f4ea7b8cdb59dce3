package schema

import (
	"slices"

	"github.com/udgate/udgate/ldapwire"
)

// AttributeType is an attribute type (RFC 4512 §4.1.2), with what it inherits
// filled in. Within one Schema, types can be compared as pointers.
type AttributeType struct {
	OID      string
	Name     string           // the first name, or the OID if it has none
	Superior *AttributeType   // nil if it is no subtype
	Subtypes []*AttributeType // direct and indirect
	Syntax   *Syntax

	// Each rule is nil if the type has none.
	Equality, Ordering, Substring *Rule

	SingleValue        bool
	NoUserModification bool
	Operational        bool

	schema *Schema
	def    *definition
	key    string // Name in lower case, as DN keys hold it

	// lateEquality marks a type whose values may have been stored by a release that
	// gave it no equality rule. Those may be unreadable to the rule, or equal under it.
	lateEquality bool
	collective   bool // RFC 3671: it can be defined, and takes no values
}

// Is reports whether t is other, or a subtype of it.
func (t *AttributeType) Is(other *AttributeType) bool {
	for ; t != nil; t = t.Superior {
		if t == other {
			return true
		}
	}
	return false
}

// Derived reports whether the values of t are worked out rather than stored.
func (t *AttributeType) Derived() bool {
	return t.Name == "entryDN" || t.Name == "hasSubordinates" || t.Name == "subschemaSubentry"
}

// Binary reports whether the values of t are octets rather than text.
func (t *AttributeType) Binary() bool { return t.Syntax.Binary }

// NeedsBinaryOption reports whether t is written with ";binary" (RFC 4522).
func (t *AttributeType) NeedsBinaryOption() bool { return t.Syntax.binaryTransfer }

// Normalize returns the form in which equal values of t are the same bytes:
// what an index stores. Without an equality rule, that is the value itself.
// The error is invalidAttributeSyntax.
func (t *AttributeType) Normalize(value string) (string, error) {
	normal, ok := t.normalize(value, 0)
	if !ok {
		return "", refuse(ldapwire.InvalidAttributeSyntax, "%s: the value is not %s", t.Name, t.expected())
	}
	return normal, nil
}

// normalize is Normalize for a value that lies inside depth DNs.
func (t *AttributeType) normalize(value string, depth int) (string, bool) {
	if !t.Syntax.valid(value) {
		return "", false
	}
	if t == t.schema.objectClass {
		class := t.schema.Class(value)
		if class == nil {
			return "", false
		}
		return class.OID, true
	}
	if t.Equality == nil {
		return value, true
	}
	return t.Equality.form.normalize(t.schema, value, depth)
}

// expected completes the sentence "the value is not ...".
func (t *AttributeType) expected() string {
	if t == t.schema.objectClass {
		return "an object class of the schema"
	}
	return "a valid " + t.Syntax.Name
}

// Pretty returns value as slapd stores it: a DN in its display form, an object
// class by its first name, and anything else, valid or not, unchanged.
func (t *AttributeType) Pretty(value string) string {
	switch {
	case t == t.schema.objectClass:
		if class := t.schema.Class(value); class != nil {
			return class.Name
		}
	case t.Syntax == dnSyntax:
		if dn, err := t.schema.ParseDN(value); err == nil {
			return dn.text
		}
	case t.Syntax == nameAndUIDSyntax:
		name, uid := cutUID(value)
		if dn, err := t.schema.ParseDN(name); err == nil {
			return dn.text + uid
		}
	}
	return value
}

// Index returns the position in values of the one that equals value, or -1.
// Of several, it prefers the one with the same bytes.
func (t *AttributeType) Index(values []string, value string) int {
	if i := slices.Index(values, value); i >= 0 {
		return i
	}
	want, valid := t.normalize(value, 0)
	for i, v := range values {
		if normal, ok := t.normalize(v, 0); valid && ok && normal == want {
			return i
		}
	}
	return -1
}
