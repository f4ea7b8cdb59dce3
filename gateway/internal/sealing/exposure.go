package sealing

import (
	"cmp"
	"slices"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
)

// exposed returns the name of a sensitive attribute whose clear value a request
// would put on Ud in a place where sealing cannot help: each seal is different,
// so a sealed value would match nothing. It returns "" if there is none.
func (s *Sealer) exposed(r *dsml.Request) string {
	for _, c := range r.Controls {
		if c.Type != ldapext.OIDAssertion {
			continue
		}
		// The server refuses a filter that does not decode. A value of n bytes
		// has fewer than n levels, and the cap keeps the stack small.
		filter, _ := ldapwire.DecodeFilter(c.Value, min(len(c.Value), 4096))
		if name := s.exposedIn(filter); name != "" {
			return name
		}
	}
	switch op := r.Op.(type) {
	case *ldapwire.SearchRequest:
		return cmp.Or(s.exposedInDN(op.BaseDN), s.exposedIn(op.Filter))
	case *ldapwire.CompareRequest:
		return cmp.Or(s.exposedInDN(op.DN), s.exposedBy(op.Assertion.Type, op.Assertion.Value))
	case *ldapwire.AddRequest:
		return s.exposedInDN(op.DN)
	case *ldapwire.DeleteRequest:
		return s.exposedInDN(op.DN)
	case *ldapwire.ModifyDNRequest:
		return cmp.Or(s.exposedInDN(op.DN), s.exposedInDN(op.NewRDN), s.exposedInDN(*cmp.Or(op.NewSuperior, new(""))))
	case *ldapwire.ModifyRequest:
		for _, c := range op.Changes {
			stores := c.Operation == ldapwire.ChangeAdd || c.Operation == ldapwire.ChangeReplace
			if name := s.exposedBy(c.Attribute.Type, c.Attribute.Values...); name != "" && !stores {
				return name
			}
		}
		return s.exposedInDN(op.DN)
	}
	return ""
}

func (s *Sealer) exposedBy(description string, values ...string) string {
	if s.covers(description) && slices.ContainsFunc(values, func(v string) bool { return !sealed.IsSealed(v) }) {
		return description
	}
	return ""
}

func (s *Sealer) exposedIn(filters ...ldapwire.Filter) (name string) {
	for _, filter := range filters {
		switch f := filter.(type) {
		case ldapwire.And:
			name = s.exposedIn(f...)
		case ldapwire.Or:
			name = s.exposedIn(f...)
		case ldapwire.Not:
			name = s.exposedIn(f.Filter)
		case ldapwire.EqualityMatch:
			name = s.exposedBy(f.Type, f.Value)
		case ldapwire.GreaterOrEqual:
			name = s.exposedBy(f.Type, f.Value)
		case ldapwire.LessOrEqual:
			name = s.exposedBy(f.Type, f.Value)
		case ldapwire.ApproxMatch:
			name = s.exposedBy(f.Type, f.Value)
		case ldapwire.ExtensibleMatch:
			name = s.exposedBy(f.Type, f.Value)
		case ldapwire.Substrings:
			name = s.exposedBy(f.Type, "") // a part of a value is never a sealed one
		}
		if name != "" {
			break
		}
	}
	return name
}

// exposedInDN need not parse the DN: to take an escaped comma for a real one
// can only refuse more.
func (s *Sealer) exposedInDN(dn string) string {
	for assertion := range strings.FieldsFuncSeq(dn, func(r rune) bool { return r == ',' || r == '+' || r == ';' }) {
		if name, _, ok := strings.Cut(assertion, "="); ok && s.covers(strings.TrimSpace(name)) {
			return strings.TrimSpace(name)
		}
	}
	return ""
}
