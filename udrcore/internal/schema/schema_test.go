package schema

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/schemas"
)

// testDefinitions reach the syntaxes and rules that no standard user attribute has.
const testDefinitions = `
objectidentifier test udrModel:99
attributetype ( test:1 NAME 'when' EQUALITY generalizedTimeMatch
  ORDERING generalizedTimeOrderingMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.24 )
attributetype ( test:2 NAME 'exact' EQUALITY caseExactMatch SUBSTR caseExactSubstringsMatch
  ORDERING caseExactOrderingMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )
attributetype ( test:3 NAME 'id' EQUALITY uuidMatch ORDERING uuidOrderingMatch SYNTAX 1.3.6.1.1.16.1 )
attributetype ( test:4 NAME 'octets' EQUALITY octetStringMatch ORDERING octetStringOrderingMatch
  SUBSTR octetStringSubstringsMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )
attributetype ( test:5 NAME 'oid' EQUALITY objectIdentifierMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.38 )
attributetype ( test:6 NAME 'mixed' EQUALITY caseExactMatch SUBSTR caseIgnoreSubstringsMatch
  SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )
`

var loadTestSchema = sync.OnceValues(func() (*Schema, error) {
	return Load(Source{"subscriber.schema", schemas.SubscriberSchema}, Source{"test.schema", testDefinitions})
})

func testSchema(t testing.TB) *Schema {
	t.Helper()
	s, err := loadTestSchema()
	testenv.Must(t, err)
	return s
}

// codeOf returns the result code that err carries.
func codeOf(err error) ldapwire.ResultCode {
	var refusal *Error
	switch {
	case err == nil:
		return ldapwire.Success
	case errors.As(err, &refusal):
		return refusal.Code
	}
	return ldapwire.Other
}

func TestElementsAreFoundByAnyNameOrOID(t *testing.T) {
	s := Builtin()
	for _, name := range []string{"cn", "CN", "commonName", "COMMONNAME", "2.5.4.3"} {
		if at := s.Attribute(name); at == nil || at.Name != "cn" {
			t.Errorf("Attribute(%q) = %v", name, at)
		}
	}
	for _, name := range []string{"", "cn;lang-en", "person", "2.5.4.03", "drin\u212a", strings.Repeat("x", 200)} {
		if at := s.Attribute(name); at != nil {
			t.Errorf("Attribute(%q) = %s", name, at.Name)
		}
	}
	if !s.HasClass([]string{"unknown", "INETORGPERSON"}, s.Class("2.5.6.6")) || s.HasClass([]string{"person"}, s.Class("inetOrgPerson")) {
		t.Error("an inetOrgPerson must be a person, and not the reverse")
	}
	if s.Rule("CASEEXACTMATCH") != s.Rule("2.5.13.5") || !s.Attribute("jpegPhoto").Binary() || s.Attribute("cn").Binary() {
		t.Error("a rule or a syntax is wrong")
	}
}

func TestDescribe(t *testing.T) {
	for text, want := range map[string]string{
		"commonName":                 "cn",
		"CN;Lang-EN;lang-de;lang-en": "cn;lang-de;lang-en",
		"2.5.4.36;BINARY":            "userCertificate;binary",
		"cn;binary":                  "",
		"cn;x-private":               "",
		"cn;":                        "",
		"cn;lang-e n":                "",
		"cn;lang-\u212a":             "",
		"createTimestamp;lang-en":    "",
		"nothing":                    "",
		"":                           "",
	} {
		d, err := Builtin().Describe(text)
		if want == "" && codeOf(err) != ldapwire.UndefinedAttributeType || want != "" && (err != nil || d.String() != want) {
			t.Errorf("Describe(%q) = %q, %v; want %q", text, d.Options, err, want)
		}
	}
}

func TestADescriptionCoversSubtypesAndFurtherOptions(t *testing.T) {
	for _, c := range []struct {
		asked, stored string
		want          bool
	}{
		{"cn", "cn", true},
		{"cn", "commonName;lang-en", true},
		{"name", "sn", true},
		{"sn", "name", false},
		{"sn", "cn", false},
		{"cn", "unknown", false},
		{"cn;lang-en", "cn", false},
		{"cn;lang-en", "cn;lang-en-gb", false},
		{"name;lang-en", "cn;lang-de;lang-en", true},
		{"cn;lang-en-", "cn;lang-en", true},
		{"cn;lang-en-", "cn;lang-en-gb", true},
		{"cn;lang-en-", "cn;lang-eng", false},
		{"cn;lang-", "cn;lang-de", true},
		{"cn;lang-", "cn", false},
		{"userCertificate", "userCertificate;binary", true},
	} {
		d, err := Builtin().Describe(c.asked)
		testenv.Must(t, err)
		if got := d.CoversName(c.stored); got != c.want {
			t.Errorf("%s covers %s: %t", c.asked, c.stored, got)
		}
	}
}
