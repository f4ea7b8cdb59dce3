package schema

import (
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

type verdict string

const (
	yes       verdict = "true"
	no        verdict = "false"
	undefined verdict = "Undefined"
)

type matchCase struct {
	attribute, stored string
	operator          string // "=", ">=", "<=", or ":rule:="
	asserted          string // after "=", a "*" makes it a substring assertion
	want              verdict
}

var matchCases = []matchCase{
	{"cn", "Big  Box", "=", " big box ", yes},
	{"cn", "Big Box", "=", "bigbox", no},
	{"cn", "ÉTÉ", "=", "e\u0301te\u0301", yes},
	{"cn", "\ufb01n", "=", "FIN", yes},
	{"cn", "a\u00a0b", "=", "a b", yes},
	{"cn", " ", "=", "   ", yes},
	{"cn", "a", "=", "", undefined},
	{"cn", "a", "=", "\xff", undefined},
	{"cn", "b", ">=", "a", undefined},
	{"cn", "Big Box", "=", "  BIG*", yes},
	{"cn", "Big Box", "=", "big  *", yes},
	{"cn", "Bigger", "=", "big *", no},
	{"cn", "Big", "=", "big *", no},
	{"cn", "Big Box", "=", "* box ", yes},
	{"cn", "Big Box", "=", "b*g*o*", yes},
	{"cn", "Big Box", "=", "*o*g*", no},
	{"cn", "Big Box", "=", "* *", yes},
	{"cn", "Big", "=", "* *", no},
	{"cn", "Big", "=", "b*  ", yes},
	{"cn", "aba", "=", "ab*ba", no},
	{"exact", "Box", "=", "box", no},
	{"exact", "Box", "=", " Box", yes},
	{"exact", "Box", "=", "b*", no},
	{"exact", "Box", "<=", "a", yes},
	{"mail", "A@example.org", "=", "a@EXAMPLE.org", yes},
	{"mail", "a@example.org", "=", "*@Example.*", yes},
	{"mail", "a@example.org", "=", "é", undefined},
	{"msisdn", "1 555 0100", "=", "15550100", yes},
	{"msisdn", "15550100", "=", "1 5*0 0", yes},
	{"msisdn", "15550100", "=", "+1", undefined},
	{"msisdn", "15550100", "=", "x*", undefined},
	{"msisdn", "9", ">=", "10", yes},
	{"telephoneNumber", "+1 555-0100", "=", "+15550100", yes},
	{"telephoneNumber", "+1 555-0100", "=", "*55 01*", yes},
	{"postalAddress", "1 Main St$Town", "=", "1 MAIN ST $ town", yes},
	{"postalAddress", "a$b", "=", "a b", no},
	{"postalAddress", "1 Main St$Town", "=", "*main*TOWN", yes},
	{"postalAddress", "ab$cd", "=", "*bc*", no},
	{"sqn", "9", ">=", "10", no},
	{"sqn", "-9", ">=", "-10", yes},
	{"sqn", "10", "<=", "10", yes},
	{"sqn", "1", "=", "01", undefined},
	{"sqn", "12", "=", "1*", undefined},
	{"roamingAllowed", "TRUE", "=", "FALSE", no},
	{"roamingAllowed", "TRUE", "=", "true", undefined},
	{"when", "20260102030000Z", "=", "2026010204+01", yes},
	{"when", "20260102030405.50Z", "=", "20260102030405,5Z", yes},
	{"when", "20260102030405.5Z", ">=", "20260102030405Z", yes},
	{"when", "20260101003000+0100", "<=", "20251231235959Z", yes},
	{"id", someUUID, "=", strings.ToUpper(someUUID), yes},
	{"id", someUUID, ">=", "6" + someUUID[1:], no},
	{"octets", "Ab", "=", "ab", no},
	{"octets", "a b", "=", "a * b", no},
	{"octets", "a\xffb", "=", "*\xff*", yes},
	{"oid", "1.2.3", "=", "1.2.3", yes},
	{"seeAlso", "cn=A+sn=B,dc=udr", "=", "SN=b + commonName=a, dc=UDR", yes},
	{"seeAlso", "cn=a", "=", "nothing=a", undefined},
	{"uniqueMember", "cn=A#'01'B", "=", "CN=a#'01'B", yes},
	{"uniqueMember", "cn=A#'01'B", "=", "cn=a", no},
	{"jpegPhoto", "a", "=", "a", undefined},
	{"cn", "Box", ":caseExactMatch:=", "box", no},
	{"cn", "Box", ":2.5.13.5:=", "Box", yes},
	{"exact", "Box", ":caseIgnoreMatch:=", "BOX", yes},
	{"cn", "a", ":caseIgnoreOrderingMatch:=", "B", yes},
	{"sqn", "5", ":integerOrderingMatch:=", "5", no},
	{"cn", "5", ":integerMatch:=", "5", undefined},
}

// rfcMatchCases are where the RFCs leave no choice, and slapd 2.5 departs from them.
var rfcMatchCases = []matchCase{
	{"cn", "Straße", "=", "STRASSE", yes},
	{"cn", "a\tb", "=", "a b", yes},
	{"cn", "a\u00adb", "=", "ab", yes},
	{"cn", "a", "=", "\U000E0FFF", undefined},
	{"cn", "Big Box", "=", "big * box", yes},
	{"telephoneNumber", "555 X", "=", "555x", yes},
	{"mail", "ab", "=", "a *", no},
	{"cn", "a*b", ":caseExactSubstringsMatch:=", `a\2A*`, yes},
	{"when", "20260102033000Z", "=", "2026010203.5Z", yes},
	{"oid", "2.5.4.3", "=", "commonName", yes},
}

func (c matchCase) filter() string {
	asserted := ldap.EscapeFilter(c.asserted)
	if c.operator == "=" {
		asserted = strings.ReplaceAll(asserted, `\2a`, "*")
	}
	return "(" + c.attribute + c.operator + asserted + ")"
}

func (c matchCase) assertion(s *Schema) (*Assertion, error) {
	t, parts := s.Attribute(c.attribute), strings.Split(c.asserted, "*")
	switch rule := s.Rule(strings.Trim(c.operator, ":=")); {
	case rule != nil && !rule.AppliesTo(t):
		return nil, t.noRule("such")
	case rule != nil:
		return rule.Assert(c.asserted)
	case c.operator == ">=":
		return t.GreaterOrEqual(c.asserted)
	case c.operator == "<=":
		return t.LessOrEqual(c.asserted)
	case len(parts) > 1:
		return t.Substrings(parts[0], parts[1:len(parts)-1], parts[len(parts)-1])
	}
	return t.Equal(c.asserted)
}

func TestMatching(t *testing.T) {
	s := testSchema(t)
	for _, c := range slices.Concat(matchCases, rfcMatchCases) {
		got := undefined
		if a, err := c.assertion(s); err == nil {
			got = map[bool]verdict{true: yes, false: no}[a.Matches(c.stored)]
		}
		if got != c.want {
			t.Errorf("%s on %q is %v, want %v", c.filter(), c.stored, got, c.want)
		}
	}
}

func TestAnIndexFindsAllThatMatches(t *testing.T) {
	s := testSchema(t)
	for _, c := range matchCases {
		a, err := c.assertion(s)
		if err != nil || c.want != yes {
			continue
		}
		at := s.Attribute(c.attribute)
		indexed, err := at.Normalize(c.stored)
		testenv.Must(t, err)
		if value, ok := a.IndexValue(at); ok && value != indexed {
			t.Errorf("%s looks up %q, but %q is indexed", c.filter(), value, indexed)
		}
		if prefix, ok := a.IndexPrefix(at); ok && !strings.HasPrefix(indexed, prefix) {
			t.Errorf("%s scans %q, but %q is indexed", c.filter(), prefix, indexed)
		}
	}
	for attribute, want := range map[string]bool{"imsi": true, "cn": true, "mixed": false} {
		a, err := s.Attribute(attribute).Substrings("001", nil, "")
		testenv.Must(t, err)
		if _, ok := a.IndexPrefix(s.Attribute(attribute)); ok != want {
			t.Errorf("a prefix of %s can use an index: %t", attribute, ok)
		}
	}
}

func TestAnObjectClassAssertionMatchesSubclasses(t *testing.T) {
	objectClass := Builtin().Attribute("objectClass")
	a, err := objectClass.Equal("PERSON")
	testenv.Must(t, err)
	if oid, ok := a.IndexValue(objectClass); !ok || oid != "2.5.6.6" || !a.Matches("inetOrgPerson") || a.Matches("top") {
		t.Errorf("(objectClass=PERSON) is %+v", a)
	}
	if _, err := objectClass.Equal("nothing"); codeOf(err) != ldapwire.InvalidAttributeSyntax {
		t.Errorf("an unknown class: %v", err)
	}
	if _, err := objectClass.LessOrEqual("top"); codeOf(err) != ldapwire.InappropriateMatching {
		t.Errorf("ordering classes: %v", err)
	}
}
