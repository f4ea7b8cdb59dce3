package filter

import (
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// Truth is the value of a filter on one entry.
type Truth uint8

// The three values, ordered so that "and" is the least and "or" the greatest.
const (
	False Truth = iota
	Undefined
	True
)

// Subject is an entry as one client may see it.
type Subject struct {
	DN         string
	Attributes []ldapwire.Attribute
	// Readable tells an attribute that is absent from one that was withheld,
	// about which nothing is true or false. It is nil if none was withheld.
	Readable func(*schema.AttributeType) bool
}

// Withholds reports whether the client may not learn anything about t.
func (s *Subject) Withholds(t *schema.AttributeType) bool {
	return s.Readable != nil && !s.Readable(t)
}

// Matches reports whether the filter is True for s.
func (f *Filter) Matches(s *Subject) bool { return f.Evaluate(s) == True }

// Evaluate returns the value of the filter for s.
func (f *Filter) Evaluate(s *Subject) Truth {
	switch f.Kind {
	case Invalid:
		return Undefined
	case And:
		truth := True
		for i := 0; i < len(f.Parts) && truth != False; i++ {
			truth = min(truth, f.Parts[i].Evaluate(s))
		}
		return truth
	case Or:
		truth := False
		for i := 0; i < len(f.Parts) && truth != True; i++ {
			truth = max(truth, f.Parts[i].Evaluate(s))
		}
		return truth
	case Not:
		return True - f.Parts[0].Evaluate(s)
	}
	switch t := f.Attribute.Type; {
	case f.inAttributes(s.Attributes), f.withDN && f.inDN(s.DN):
		return True
	case t == nil || !s.Withholds(t):
		return False
	case f.Kind == Present && t.Name == "objectClass":
		return True // as it is of every entry, so it gives nothing away
	}
	return Undefined
}

func (f *Filter) inAttributes(attributes []ldapwire.Attribute) bool {
	for _, a := range attributes {
		if f.reaches(a.Type) && (f.Kind == Present || slices.ContainsFunc(a.Values, f.Assertion.Matches)) {
			return true
		}
	}
	return false
}

func (f *Filter) inDN(text string) bool {
	dn, _ := f.schema.ParseDN(text) // one that the schema cannot read has no parts to match
	for ; !dn.IsRoot(); dn = dn.Parent() {
		for _, ava := range dn.RDN() {
			if f.reaches(ava.Type.Name) && f.Assertion.Matches(ava.Value) {
				return true
			}
		}
	}
	return false
}

// Reads reports whether the filter's value may depend on the stored attribute of that name.
func (f *Filter) Reads(name string) bool {
	switch f.Kind {
	case Invalid:
		return false
	case And, Or, Not:
		return slices.ContainsFunc(f.Parts, func(part Filter) bool { return part.Reads(name) })
	}
	return f.reaches(name)
}

// reaches reports whether the item is about the attribute of that name.
func (f *Filter) reaches(name string) bool {
	if f.Attribute.Type != nil {
		return f.Attribute.CoversName(name)
	}
	// A derived attribute is there only if something else has asked for it.
	d, err := f.schema.Describe(name)
	return err == nil && !d.Type.Derived() && f.rule.AppliesTo(d.Type)
}
