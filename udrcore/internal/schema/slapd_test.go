package schema

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/schemas"
)

// TestAgreesWithSlapd holds the tables of the other tests to a real slapd, so
// that their expected values are not just this package's opinion.
func TestAgreesWithSlapd(t *testing.T) {
	server := testenv.StartSlapd(t, testenv.SlapdOptions{
		Schema:   schemas.SubscriberSchema + "\n" + testDefinitions,
		LDIF:     schemas.DemoData,
		Database: "dbnosync",
	})
	conn, err := ldap.DialURL(server.URL)
	testenv.Must(t, err)
	defer conn.Close()
	testenv.Must(t, conn.Bind(testenv.AdminDN, testenv.AdminPassword))

	p := peer{conn}
	t.Run("names", p.checkNames)
	t.Run("syntaxes", p.checkSyntaxes)
	t.Run("matching", p.checkMatching)
	t.Run("entries", p.checkEntries)
	t.Run("definitions", p.checkDefinitions)
}

type peer struct{ *ldap.Conn }

func slapdCode(t *testing.T, err error) ldapwire.ResultCode {
	t.Helper()
	var result *ldap.Error
	if errors.As(err, &result) {
		return ldapwire.ResultCode(result.ResultCode)
	}
	testenv.Must(t, err)
	return ldapwire.Success
}

func (p peer) find(dn, filter string, attributes ...string) (*ldap.SearchResult, error) {
	return p.Search(&ldap.SearchRequest{BaseDN: dn, Filter: filter, Attributes: attributes})
}

const probeDN = "ou=probe,dc=udr"

// withValue stores one value in an entry of its own while use runs.
func (p peer) withValue(t *testing.T, attribute, value string, use func()) ldapwire.ResultCode {
	t.Helper()
	add := ldap.NewAddRequest(probeDN, nil)
	add.Attribute("objectClass", []string{"organizationalUnit", "extensibleObject"})
	add.Attribute(attribute, []string{value})
	code := slapdCode(t, p.Add(add))
	if code == ldapwire.Success {
		use()
		testenv.Must(t, p.Del(ldap.NewDelRequest(probeDN, nil)))
	}
	return code
}

func (p peer) checkNames(t *testing.T) {
	for _, c := range nameCases {
		code := p.withValue(t, "seeAlso", c.text, func() {
			found, err := p.find(probeDN, "(objectClass=*)", "seeAlso")
			testenv.Must(t, err)
			if got := found.Entries[0].GetAttributeValue("seeAlso"); got != c.display {
				t.Errorf("slapd prints %q as %q, not %q", c.text, got, c.display)
			}
		})
		if code != ldapwire.Success {
			t.Errorf("slapd refuses %q: %v", c.text, code)
		}
	}
	for _, c := range badNames {
		if _, err := p.find(c.text, "(objectClass=*)"); slapdCode(t, err) != ldapwire.InvalidDNSyntax {
			t.Errorf("slapd takes %.80q: %v", c.text, err)
		}
	}
}

func (p peer) checkSyntaxes(t *testing.T) {
	for _, c := range syntaxCases {
		for _, value := range slices.Concat(c.valid, c.invalid) {
			want := ldapwire.InvalidAttributeSyntax
			if slices.Contains(c.valid, value) {
				want = ldapwire.Success
			}
			if got := p.withValue(t, c.attribute, value, func() {}); got != want {
				t.Errorf("%s: %q: slapd answers %v, not %v", c.attribute, value, got, want)
			}
		}
	}
}

func (p peer) checkMatching(t *testing.T) {
	for _, c := range matchCases {
		got := undefined
		code := p.withValue(t, c.attribute, c.stored, func() { got = p.evaluate(t, c.filter()) })
		if code != ldapwire.Success || got != c.want {
			t.Errorf("%s on %q: slapd answers %v (%v), not %v", c.filter(), c.stored, got, code, c.want)
		}
	}
	for _, c := range rfcMatchCases {
		got := undefined
		p.withValue(t, c.attribute, c.stored, func() { got = p.evaluate(t, c.filter()) })
		if got == c.want {
			t.Errorf("%s on %q is listed as a difference, but slapd agrees", c.filter(), c.stored)
		}
	}
}

// evaluate tells false from Undefined by asking for the negation too.
func (p peer) evaluate(t *testing.T, filter string) verdict {
	for answer, filter := range map[verdict]string{yes: filter, no: "(!" + filter + ")"} {
		found, err := p.find(probeDN, filter, "1.1")
		testenv.Must(t, err)
		if len(found.Entries) == 1 {
			return answer
		}
	}
	return undefined
}

func (p peer) checkEntries(t *testing.T) {
	for _, c := range entryCases {
		add := ldap.NewAddRequest(c.rdn+",dc=udr", nil)
		for _, attr := range attributes(c.attributes) {
			add.Attribute(attr.Type, attr.Values)
		}
		err := p.Add(add)
		if got := slapdCode(t, err); got != c.want {
			t.Errorf("%s: slapd answers %v, not %v", c.name, err, c.want)
		}
		if err == nil {
			testenv.Must(t, p.Del(ldap.NewDelRequest(add.DN, nil)))
		}
	}
}

// checkDefinitions compares what both servers publish, which finds a mistyped
// OID, rule or member in the built-in files.
func (p peer) checkDefinitions(t *testing.T) {
	found, err := p.find("cn=subschema", "(objectClass=*)", "attributeTypes", "objectClasses")
	testenv.Must(t, err)
	s, compared := testSchema(t), 0
	for attribute, g := range map[string]*grammar{"attributeTypes": attributeGrammar, "objectClasses": classGrammar} {
		for _, text := range found.Entries[0].GetAttributeValues(attribute) {
			theirs, err := g.parse(text)
			testenv.Must(t, err)
			var ours *definition
			if at := s.Attribute(theirs.name()); at != nil && g == attributeGrammar {
				ours = at.def
			} else if c := s.Class(theirs.name()); c != nil && g == classGrammar {
				ours = c.def
			} else {
				continue
			}
			compared++
			diff := cmp.Diff(essence(s, theirs), essence(s, ours))
			if _, known := definedOtherwise[ours.name()]; known != (diff != "") {
				t.Errorf("%s (listed as different: %t; -slapd +ours):\n%s", ours.name(), known, diff)
			}
		}
	}
	// slapd hides the four types about structure rules, content rules and name forms.
	// Those of the history are udgate's own.
	if all := len(s.Attributes()) + len(s.Classes()) - strings.Count(historySchema, " NAME "); compared != all-4 {
		t.Errorf("compared %d of %d definitions", compared, all)
	}
}

// definedOtherwise gives the reason for each definition that is not slapd's.
var definedOtherwise = map[string]string{
	"rFC822localPart": "members of its superclass are not repeated",
}

// essence lists what a definition says, without wording, order or length bounds.
func essence(s *Schema, d *definition) []string {
	facts := []string{d.oid}
	for keyword, args := range d.terms {
		if keyword == "DESC" || isExtension(keyword) {
			continue
		}
		facts = append(facts, keyword)
		for _, arg := range args {
			if t := s.Attribute(arg); t != nil && keyword != "NAME" {
				arg = t.Name
			}
			arg, _, _ = strings.Cut(arg, "{")
			facts = append(facts, fmt.Sprint(keyword, " ", strings.ToLower(arg)))
		}
	}
	slices.Sort(facts)
	return slices.Compact(facts)
}
