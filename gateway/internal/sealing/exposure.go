package sealing

import (
	"cmp"
	"math"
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
	if name := s.exposedInControls(r.Controls); name != "" {
		return name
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
	case *ldapwire.ExtendedRequest:
		return s.exposedInPasswordModify(op)
	case *ldapwire.ModifyRequest:
		for _, c := range op.Changes {
			stores := c.Operation == ldapwire.ChangeAdd || c.Operation == ldapwire.ChangeReplace
			// Only by deleting it can a renewal show that a value in the clear is still the one that it read.
			if name := s.exposedBy(c.Attribute.Type, c.Attribute.Values...); name != "" && !stores && !s.renewing {
				return name
			}
		}
		return s.exposedInDN(op.DN)
	}
	return ""
}

// exposedInControls relies on the decoder, which has refused malformed values.
func (s *Sealer) exposedInControls(controls []ldapwire.Control) (name string) {
	visit := func(item ldapext.Item) {
		if !item.Present {
			name = cmp.Or(name, s.exposedBy(item.Type, item.Value))
		}
	}
	for _, c := range controls {
		switch c.Type {
		case ldapext.OIDAssertion:
			_ = ldapext.WalkAssertion(c.Value, math.MaxInt, visit)
		case ldapext.OIDMatchedValues:
			_ = ldapext.WalkMatchedValues(c.Value, visit)
		case ldapext.OIDProxiedAuthz:
			name = cmp.Or(name, s.exposedInAuthzID(string(c.Value)))
		case ldapext.OIDListView: // whose target is a value of the sort key
			target, _ := ldapext.DecodeListViewTarget(c.Value)
			if sort := ldapext.Find(controls, ldapext.OIDSortRequest); sort != nil && target != "" {
				_ = ldapext.WalkSortKeys(sort.Value, func(key ldapext.SortKey) { visit(ldapext.Item{Type: key.Type, Value: target}) })
			}
		}
	}
	return name
}

// exposedInPasswordModify finds the passwords of RFC 3062, which names no attribute.
// With no new password the server makes one up, and sends it back in the clear.
func (s *Sealer) exposedInPasswordModify(op *ldapwire.ExtendedRequest) string {
	if op.Name != ldapext.OIDPasswordModify {
		return ""
	}
	request, _ := ldapext.DecodePasswordModify(op.Value)
	passwords := []string{request.New, cmp.Or(request.Old, request.New)}
	return cmp.Or(s.exposedBy("userPassword", passwords...), s.exposedBy("2.5.4.35", passwords...), s.exposedInAuthzID(request.User))
}

func (s *Sealer) exposedInAuthzID(id string) string {
	if scheme, dn, ok := strings.Cut(id, ":"); ok && strings.EqualFold(scheme, "dn") {
		id = dn
	}
	return s.exposedInDN(id)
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
