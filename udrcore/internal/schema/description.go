package schema

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

// Description is an attribute type with options (RFC 4512 §2.5). Two
// descriptions name the same attribute if, and only if, they are ==.
type Description struct {
	Type *AttributeType

	// Options is empty, or as in ";binary;lang-en": lower case and sorted.
	Options string
}

const (
	binaryOption = "binary"
	// maxOptions keeps the matching of one description against another cheap.
	maxOptions = 16
)

// Describe parses an attribute description. The options it knows are language
// tags and ranges (RFC 3866) and, on certificates, "binary" (RFC 4522).
// The error is undefinedAttributeType.
func (s *Schema) Describe(text string) (Description, error) {
	name, rest, hasOptions := strings.Cut(text, ";")
	t := s.Attribute(name)
	if t == nil {
		return Description{}, undefinedType(name)
	}
	if !hasOptions {
		return Description{Type: t}, nil
	}
	if strings.Count(rest, ";") >= maxOptions {
		return Description{}, refuse(ldapwire.UndefinedAttributeType, "%s is over the limit of %d options", t.Name, maxOptions)
	}
	options := strings.Split(strings.ToLower(rest), ";")
	for _, option := range options {
		if !isASCII(rest) || !t.takesOption(option) {
			return Description{}, refuse(ldapwire.UndefinedAttributeType, "%s does not take the option %.64q", t.Name, option)
		}
	}
	slices.Sort(options)
	return Description{Type: t, Options: ";" + strings.Join(slices.Compact(options), ";")}, nil
}

func undefinedType(name string) error {
	if !isOID(name) {
		return refuse(ldapwire.UndefinedAttributeType, "an attribute's name must be letters, digits and hyphens, or an OID")
	}
	return refuse(ldapwire.UndefinedAttributeType, "%.128s: the schema has no such attribute type", name)
}

func (t *AttributeType) takesOption(option string) bool {
	if option == binaryOption {
		return t.Syntax.binaryTransfer
	}
	return !t.Operational && strings.HasPrefix(option, "lang-") && isName(option)
}

// String returns the canonical spelling, under which the attribute is stored.
func (d Description) String() string { return d.Type.Name + d.Options }

// Covers reports whether asking for d, in a filter or a list of attributes,
// reaches stored: the same type or a subtype, with at least d's options.
func (d Description) Covers(stored Description) bool {
	if !stored.Type.Is(d.Type) {
		return false
	}
	if d.Options == "" {
		return true
	}
	for option := range strings.SplitSeq(d.Options[1:], ";") {
		if !stored.hasOption(option) {
			return false
		}
	}
	return true
}

// CoversName is Covers for an attribute as an entry names it. It is false for
// a name that the schema does not know.
func (d Description) CoversName(stored string) bool {
	if d.Options == "" && len(d.Type.Subtypes) == 0 && stored == d.Type.Name {
		return true
	}
	other, err := d.Type.schema.Describe(stored)
	return err == nil && d.Covers(other)
}

// hasOption takes a language range too: "lang-en-" finds lang-en and lang-en-gb.
func (d Description) hasOption(want string) bool {
	tag, isRange := strings.CutSuffix(want, "-")
	for option := range strings.SplitSeq(d.Options, ";") {
		if option == tag || isRange && strings.HasPrefix(option, want) {
			return true
		}
	}
	return false
}
