package schema

import (
	"testing"

	"github.com/udgate/udgate/ldapwire"
)

const someUUID = "597ae2f6-16a6-1027-98f4-d28b5365dc14"

var syntaxCases = []struct {
	attribute      string
	valid, invalid []string
}{
	{"description", []string{"a", " ", "日本", "📱", "a\x00b", "\ue000", "\ufffd"}, []string{"", "\xff", "\xc0\x80"}},
	{"mail", []string{"a@example.org", ""}, []string{"é@example.org"}},
	{"serialNumber", []string{"A-1 (b)'+,./:=?"}, []string{"", "a_b", "a@b", "é"}},
	{"c", []string{"DE"}, []string{"D", "DEU", "D_"}},
	{"msisdn", []string{"0 1", " "}, []string{"", "+1", "1a"}},
	{"telephoneNumber", []string{"+1 555-0100", "-"}, []string{"", "555*"}},
	{"facsimileTelephoneNumber", []string{"+1 555$fineResolution"}, []string{"", "1$", "$1"}},
	{"sqn", []string{"0", "-1", "123456789012345678901234567890"}, []string{"", "-", "-0", "01", "+1", " 1", "1.0"}},
	{"roamingAllowed", []string{"TRUE", "FALSE"}, []string{"", "true", "1"}},
	{"x500UniqueIdentifier", []string{"''B", "'0101'B"}, []string{"'012'B", "0101", "'01'B\n"}},
	{"oid", []string{"1.2", "2.25.0"}, []string{"", "1.", "1..2", "1.02", "a b"}},
	{"id", []string{someUUID}, []string{"", someUUID[1:], someUUID + "0", "g" + someUUID[1:]}},
	{"postalAddress", []string{"a$b", `\24\5c`, "a$$b"}, []string{`a\b`, `a\`, "\xff"}},
	{"preferredDeliveryMethod", []string{"any", "telex $ G3FAX"}, []string{"", "pigeon", "any$", " any"}},
	{"seeAlso", []string{"", "cn=a"}, []string{"a", "nothing=a"}},
	{"uniqueMember", []string{"cn=a", "cn=a#'01'B"}, []string{"a#'01'B"}},
	{"authKey", []string{"", "\x00\xff"}, nil},
	{"when",
		[]string{"2026010203Z", "202601020304Z", "20260102030405,5-0130", "2026010203+01", "20240229000000Z", "20161231235960Z"},
		[]string{"", "20260102030405", "20260102Z", "20260229000000Z", "20261301000000Z", "20260102240000Z", "20260102030405.Z", "20260102030405+2400", "20260102030405Z "}},
}

func TestSyntaxes(t *testing.T) {
	for _, c := range syntaxCases {
		d := Description{Type: testSchema(t).Attribute(c.attribute)}
		for want, values := range map[ldapwire.ResultCode][]string{ldapwire.Success: c.valid, ldapwire.InvalidAttributeSyntax: c.invalid} {
			for _, value := range values {
				if err := d.CheckValues([]string{value}); codeOf(err) != want {
					t.Errorf("%s: %q: %v; want %v", c.attribute, value, err, want)
				}
			}
		}
	}
}

func TestSyntaxesThatNoBuiltInTypeHas(t *testing.T) {
	for _, c := range []struct {
		valid     func(string) bool
		good, bad string
	}{
		{isUTCTime, "2601020304Z", "26010203Z"},
		{isUTCTime, "260102030405-0130", "260102030405-01"},
		{isUTCTime, "2601020304", "2601020304.123Z"},
		{isNetgroupTriple, "(host-1,,example.org)", "(host,user)"},
		{isBootParameter, "root=server:/export", "root"},
		{isSubstringAssertion, `a*\2A`, "a"},
	} {
		if !c.valid(c.good) || c.valid(c.bad) {
			t.Errorf("%q must be valid, and %q not", c.good, c.bad)
		}
	}
}
