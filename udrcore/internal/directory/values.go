package directory

import (
	"slices"

	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// checkSealed refuses a clear value where only encrypted ones may be stored
// (TS 29.335 clause 8).
func (d *Directory) checkSealed(t *schema.AttributeType, values ...string) error {
	if slices.ContainsFunc(d.Sealed, t.Is) && slices.ContainsFunc(values, func(v string) bool { return !sealed.IsSealed(v) }) {
		return result.Errorf(ldapwire.ConstraintViolation, "%s takes only encrypted values: write it through a gateway that has the key, or encrypt it first", t.Name)
	}
	return nil
}

func checkUserModifiable(t *schema.AttributeType) error {
	if t.NoUserModification {
		return result.Errorf(ldapwire.ConstraintViolation, "%s is kept by the server, and cannot be written", t.Name)
	}
	return nil
}

// valueSet is the values of one attribute while it is being modified.
type valueSet struct {
	values  []string
	normals []string
}

func newValueSet(t *schema.AttributeType, values []string) *valueSet {
	s := &valueSet{values: values, normals: make([]string, len(values))}
	for i, value := range values {
		var err error
		if s.normals[i], err = t.Normalize(value); err != nil {
			s.normals[i] = value // stored under an earlier schema
		}
	}
	return s
}

// split returns the values of s that other lacks, and the position of the first
// that it has, or -1.
func (s *valueSet) split(other *valueSet) (rest []string, firstShared int) {
	has := make(map[string]bool, len(other.normals))
	for _, normal := range other.normals {
		has[normal] = true
	}
	firstShared = -1
	for i, normal := range s.normals {
		if !has[normal] {
			rest = append(rest, s.values[i])
		} else if firstShared < 0 {
			firstShared = i
		}
	}
	return rest, firstShared
}

// withValues returns attributes with those values under name, or without the
// attribute if there are none. It may change the slice, but no list of values.
func withValues(attributes []ldapwire.Attribute, name string, values []string) []ldapwire.Attribute {
	i := slices.IndexFunc(attributes, func(a ldapwire.Attribute) bool { return a.Type == name })
	switch {
	case i < 0 && len(values) > 0:
		return append(attributes, attribute(name, values...))
	case i >= 0 && len(values) == 0:
		return slices.Delete(attributes, i, i+1)
	case i >= 0:
		attributes[i].Values = values
	}
	return attributes
}
