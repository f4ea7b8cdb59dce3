package model

import (
	"cmp"
	"fmt"

	"github.com/udgate/udgate/udrcore/internal/schema"
)

// A Signature is all of an attribute type that stored names, keys and index terms
// are made from.
type Signature struct {
	OID      string `json:"oid"`
	Name     string `json:"name"`
	Equality string `json:"equality,omitempty"`
	Superior string `json:"superior,omitempty"`
}

func signatureOf(t *schema.AttributeType) Signature {
	s := Signature{OID: t.OID, Name: t.Name}
	if t.Equality != nil {
		s.Equality = t.Equality.Name
	}
	if t.Superior != nil {
		s.Superior = t.Superior.Name
	}
	return s
}

// Signatures returns those of the attribute types that an operator has added to s.
func Signatures(s *schema.Schema) (all []Signature) {
	for _, t := range s.Attributes() {
		if !t.Builtin() {
			all = append(all, signatureOf(t))
		}
	}
	return all
}

// counterpart returns the signature that the same attribute type has in other.
func (s Signature) counterpart(other *schema.Schema) (Signature, bool) {
	if t := cmp.Or(other.Attribute(s.Name), other.Attribute(s.OID)); t != nil {
		return signatureOf(t), true
	}
	return Signature{}, false
}

// Clash says how other would store the attribute type of s, or name an entry by
// it, differently. It returns "" if other would not. A type with no equality rule
// names no entry, so it may gain one.
func (s Signature) Clash(other *schema.Schema) string {
	theirs, found := s.counterpart(other)
	switch {
	case !found:
	case theirs.Name != s.Name:
		return fmt.Sprintf("the first name of %s is %s", theirs.Name, s.Name)
	case theirs.Equality != s.Equality && theirs.Equality != "" && s.Equality != "":
		return fmt.Sprintf("the equality rule of %s is %s and not %s", s.Name, s.Equality, theirs.Equality)
	}
	return ""
}

// DiffersIn reports whether other has the attribute type of s with another signature.
func (s Signature) DiffersIn(other *schema.Schema) bool {
	theirs, found := s.counterpart(other)
	theirs.OID = s.OID
	return found && theirs != s
}

func (s Signature) losesRuleIn(other *schema.Schema) bool {
	theirs, found := s.counterpart(other)
	return found && s.Equality != "" && theirs.Equality == ""
}
