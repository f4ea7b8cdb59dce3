package schema

import (
	"slices"

	"github.com/udgate/udgate/ldapwire"
)

// KnowsClasses reports whether s has every object class of an entry.
func (s *Schema) KnowsClasses(attrs []ldapwire.Attribute) bool {
	return !slices.ContainsFunc(valuesIn(attrs, s.objectClass.Name), func(name string) bool { return s.Class(name) == nil })
}

func valuesIn(attrs []ldapwire.Attribute, description string) []string {
	if i := slices.IndexFunc(attrs, func(a ldapwire.Attribute) bool { return a.Type == description }); i >= 0 {
		return attrs[i].Values
	}
	return nil
}

// isStray reports whether an entry of these classes has an attribute that only
// another schema could have let in.
func (s *Schema) isStray(a ldapwire.Attribute, classes []string) bool {
	d, err := s.Describe(a.Type)
	return err != nil || !d.Type.Operational && !s.Allows(classes, d.Type)
}

// CheckChanged is [Schema.CheckStored] for an entry that was stored as before. What
// it had then that s does not allow may stay or shrink, so that the entry can
// still be modified and cleaned after its schema has lost a definition.
func (s *Schema) CheckChanged(dn DN, before, after []ldapwire.Attribute) error {
	_, err := s.CheckStored(dn, after)
	if err == nil {
		return nil
	}
	classes := valuesIn(before, s.objectClass.Name)
	var judged []ldapwire.Attribute
	for _, a := range after {
		had := valuesIn(before, a.Type)
		if a.Type == s.objectClass.Name {
			a.Values = slices.DeleteFunc(slices.Clone(a.Values), func(name string) bool { return s.Class(name) == nil && slices.Contains(had, name) })
		}
		if len(a.Values) > 0 && (!s.isStray(a, classes) || !isPartOf(a.Values, had)) {
			judged = append(judged, a)
		}
	}
	if structural := valuesIn(before, "structuralObjectClass"); structural != nil && s.Class(structural[0]) == nil {
		return s.checkWithoutClasses(dn, after)
	}
	_, err = s.CheckStored(dn, judged)
	return err
}

func isPartOf(values, all []string) bool {
	if slices.Equal(values, all) {
		return true
	}
	sorted := slices.Sorted(slices.Values(all))
	return !slices.ContainsFunc(values, func(value string) bool {
		_, found := slices.BinarySearch(sorted, value)
		return !found
	})
}

// checkWithoutClasses checks what it can of an entry whose structural class is unknown.
func (s *Schema) checkWithoutClasses(dn DN, attrs []ldapwire.Attribute) error {
	var e entry
	for _, a := range attrs {
		d, err := s.Describe(a.Type)
		if err != nil || d.Type == s.objectClass {
			continue
		}
		if d.Type.SingleValue && len(a.Values) > 1 {
			return refuse(ldapwire.ConstraintViolation, "%s takes a single value", d)
		}
		e.attrs, e.descriptions = append(e.attrs, a), append(e.descriptions, d)
	}
	return e.checkNaming(dn)
}
