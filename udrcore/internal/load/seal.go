package load

import (
	"cmp"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// A Sealer encrypts the values of sensitive attributes, as a gateway does. A nil
// Sealer does nothing. Its errors quote no value.
type Sealer struct {
	Schema *schema.Schema
	Types  []*schema.AttributeType
	Keys   *sealed.Keyring
}

func (s *Sealer) covers(description string) bool {
	name, _, _ := strings.Cut(description, ";")
	return slices.Contains(s.Types, s.Schema.Attribute(name))
}

// checkNames refuses a record that has a sensitive attribute in a DN.
func (s *Sealer) checkNames(op ldapwire.Op) error {
	if s == nil {
		return nil
	}
	names := []string{dnOf(op)}
	if rename, ok := op.(*ldapwire.ModifyDNRequest); ok {
		names = append(names, rename.NewRDN, *cmp.Or(rename.NewSuperior, new("")))
	}
	// The DN is not parsed, since a malformed one is printed too.
	for part := range strings.FieldsFuncSeq(strings.Join(names, ","), func(r rune) bool { return strings.ContainsRune(",+;", r) }) {
		if name, _, ok := strings.Cut(part, "="); ok && s.covers(strings.TrimSpace(name)) {
			return unmatchable(strings.TrimSpace(name))
		}
	}
	return nil
}

func dnOf(op ldapwire.Op) string {
	_, dn := activity.Describe(op)
	return dn
}

func unmatchable(name string) error {
	return result.Errorf(ldapwire.UnwillingToPerform, "%s is stored encrypted, so its clear value cannot be asserted, deleted by value or part of a DN", name)
}

// seal changes the values of the record, and leaves its text as it is.
func (s *Sealer) seal(record ldif.Record) (err error) {
	if s == nil {
		return nil
	}
	if assertion := ldapext.Find(record.Controls, ldapext.OIDAssertion); assertion != nil {
		// A malformed filter is refused later.
		_ = ldapext.WalkAssertion(assertion.Value, ldapwire.DefaultMaxFilterDepth, func(item ldapext.Item) {
			if !item.Present {
				err = cmp.Or(err, s.checkMatched(item.Type, item.Value))
			}
		})
	}
	switch op := record.Op.(type) {
	case *ldapwire.AddRequest:
		for _, a := range op.Attributes {
			err = cmp.Or(err, s.sealValues(a))
		}
	case *ldapwire.ModifyRequest:
		for _, c := range op.Changes {
			if c.Operation == ldapwire.ChangeAdd || c.Operation == ldapwire.ChangeReplace {
				err = cmp.Or(err, s.sealValues(c.Attribute))
			} else {
				err = cmp.Or(err, s.checkMatched(c.Attribute.Type, c.Attribute.Values...))
			}
		}
	}
	return err
}

// checkMatched refuses a clear value that is to be compared with a stored one. Each
// encryption gives another result, so it would match nothing.
func (s *Sealer) checkMatched(description string, values ...string) error {
	if s.covers(description) && slices.ContainsFunc(values, func(v string) bool { return !sealed.IsSealed(v) }) {
		return unmatchable(description)
	}
	return nil
}

// sealValues keeps a value that is encrypted already, if a gateway could read it.
func (s *Sealer) sealValues(a ldapwire.Attribute) error {
	if !s.covers(a.Type) {
		return nil
	}
	for i, value := range a.Values {
		if !sealed.IsMarked(value) {
			a.Values[i] = s.Keys.Seal(value)
		} else if _, err := s.Keys.Open(value); err != nil {
			return result.Errorf(ldapwire.ConstraintViolation, "%s: %v", a.Type, err)
		}
	}
	return nil
}
