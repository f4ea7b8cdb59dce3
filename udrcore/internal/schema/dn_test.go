package schema

import (
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"pgregory.net/rapid"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// The keys here are a stored format: a change to one strands existing data.
var nameCases = []struct{ text, display, key string }{
	{"", "", ""},
	{"imsi=001010000000001,ou=subscribers,dc=udr", "imsi=001010000000001,ou=subscribers,dc=udr", "dc=udr,ou=subscribers,imsi=001010000000001,"},
	{" CN = Big  Box , DC=Udr ", "cn=Big  Box,dc=Udr", "dc=udr,cn=big box,"},
	{"commonName=a;2.5.4.11=b", "cn=a,ou=b", "ou=b,cn=a,"},
	{"sn=B + cn=A,dc=udr", "cn=A+sn=B,dc=udr", "dc=udr,cn=a+sn=b,"},
	{"uid=a+sn=b+givenName=c", "givenName=c+sn=b+uid=a", "givenname=c+sn=b+uid=a,"},
	{`cn=a\,b\+c\\d`, `cn=a\2Cb\2Bc\5Cd`, `cn=a\2Cb\2Bc\5Cd,`},
	{`cn=\"\<\>\;\=`, `cn=\22\3C\3E\3B\3D`, `cn="<>;=,`},
	{`cn=a=b#c`, `cn=a\3Db#c`, `cn=a=b#c,`},
	{`cn=\#a`, `cn=\23a`, `cn=#a,`},
	{`cn=\ a\ `, `cn=\20a\20`, `cn=a,`},
	{`cn=\20`, `cn=\20`, `cn= ,`},
	{`cn=a\\,dc=b`, `cn=a\5C,dc=b`, `dc=b,cn=a\5C,`},
	{`cn="a, b" ,dc=udr`, `cn=a\2C b,dc=udr`, `dc=udr,cn=a\2C b,`},
	{`cn=\c3\89t\C3\A9`, "cn=Été", "cn=été,"},
	{"cn=e\u0301", "cn=e\u0301", "cn=é,"},
	{"cn=a\tb", "cn=a\tb", "cn=a b,"},
	{"cn=a\\\t", `cn=a\09`, "cn=a,"},
	{"cn=a,\n\tdc=b\n", "cn=a,dc=b", "dc=b,cn=a,"},
	{"exact=Ab", "exact=Ab", "exact=Ab,"},
	{`telephoneNumber=\+1 555-0100`, `telephoneNumber=\2B1 555-0100`, `telephonenumber=\2B15550100,`},
	{"msisdn=1 555", "msisdn=1 555", "msisdn=1555,"},
	{`octets=a\00b`, `octets=a\00b`, `octets=a\00b,`},
	{`member=cn=a\,dc=b`, `member=cn\3Da\2Cdc\3Db`, `member=dc=b\2Ccn=a\2C,`},
}

var badNames = []struct{ text, message string }{
	{"secret", "RDN 1: expected attribute=value"},
	{"cn=a,secret", "RDN 2: expected attribute=value"},
	{"cn=a,", "RDN 2: expected"},
	{",cn=a", "RDN 1: expected"},
	{"cn=a,,dc=b", "RDN 2: expected"},
	{"cn=a+", "expected"},
	{"=secret", "expected"},
	{"cn=", "cn is empty"},
	{"nothing=secret", "nothing: the schema has no such attribute type"},
	{"imsi=secret", "not a valid Numeric String"},
	{"cn=secret+cn=b", "cn appears twice"},
	{`cn=secret\`, "backslash"},
	{`cn=secret\4`, "backslash"},
	{`cn=secret\zz`, "backslash"},
	{`cn=secret"`, "needs a backslash"},
	{`cn=secret<`, "needs a backslash"},
	{`cn="secret`, "no closing quote"},
	{`cn="secret"b`, "after its closing quote"},
	{`cn=#04024869`, "BER form"},
	{`cn=secret\ff`, "not a valid Directory String"},
	{"cn=" + strings.Repeat("a", maxDNLength), "limit of 8192 bytes"},
}

func parse(t testing.TB, text string) DN {
	t.Helper()
	dn, err := testSchema(t).ParseDN(text)
	testenv.Must(t, err)
	return dn
}

func TestNamesHaveADisplayFormAndAKey(t *testing.T) {
	for _, c := range nameCases {
		if dn := parse(t, c.text); dn.String() != c.display || dn.Key() != c.key {
			t.Errorf("%q is %q with key %q; want %q and %q", c.text, dn, dn.Key(), c.display, c.key)
		}
	}
}

func TestABadNameIsExplainedWithoutItsValues(t *testing.T) {
	for _, c := range badNames {
		_, err := testSchema(t).ParseDN(c.text)
		if codeOf(err) != ldapwire.InvalidDNSyntax || !strings.Contains(err.Error(), c.message) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%.40q: %v; want %q", c.text, err, c.message)
		}
	}
}

func TestNamesPastTheLimitsAreRefused(t *testing.T) {
	for _, text := range []string{strings.Repeat("member=", 1000) + "cn=a", "cn=" + strings.Repeat("=", maxDNLength/2)} {
		if _, err := Builtin().ParseDN(text); codeOf(err) != ldapwire.InvalidDNSyntax {
			t.Errorf("%.40q: %v", text, err)
		}
	}
	for text, want := range map[string]ldapwire.ResultCode{"cn=a+sn=b": 0, "": ldapwire.InvalidDNSyntax, "cn=a,dc=b": ldapwire.InvalidDNSyntax} {
		if _, err := Builtin().ParseRDN(text); codeOf(err) != want {
			t.Errorf("ParseRDN(%q): %v", text, err)
		}
	}
}

func TestRebase(t *testing.T) {
	for _, c := range []struct{ dn, from, to, want string }{
		{`cn=A\,B,ou=Old,dc=udr`, "OU=old, dc=UDR", "ou=New,o=X", `cn=A\2CB,ou=New,o=X`},
		{"ou=old,dc=udr", "ou=old,dc=udr", "ou=new", "ou=new"},
		{"ou=older,dc=udr", "ou=old,dc=udr", "ou=new", "ou=older,dc=udr"},
		{"cn=a", "", "dc=udr", "cn=a,dc=udr"},
		{"cn=a,dc=udr", "dc=udr", "", "cn=a"},
	} {
		if got := parse(t, c.dn).Rebase(parse(t, c.from), parse(t, c.to)); got != parse(t, c.want) {
			t.Errorf("%s from %s to %s is %q with key %q", c.dn, c.from, c.to, got, got.Key())
		}
	}
}

// Few, awkward characters make names that are nearly, and often exactly, alike.
var rdnGenerator = rapid.Custom(func(t *rapid.T) string {
	value := rapid.StringOfN(rapid.RuneFrom([]rune("aA ,+-\\=#\x00é")), 1, 3, -1).Draw(t, "value")
	return rapid.SampledFrom([]string{"cn=", "octets="}).Draw(t, "type") + ldap.EscapeDN(value)
})

func TestASubtreeIsExactlyAKeyRange(t *testing.T) {
	testenv.SeedRapid(t)
	rapid.Check(t, func(r *rapid.T) {
		names := rapid.SliceOfN(rdnGenerator, 1, 3)
		rdns := names.Draw(r, "base")
		base := parse(t, strings.Join(rdns, ","))
		shared := rdns[rapid.IntRange(0, len(rdns)).Draw(r, "unshared"):]
		other := parse(t, strings.Join(append(names.Draw(r, "other"), shared...), ","))

		below := false
		for dn := other; !dn.IsRoot(); dn = dn.Parent() {
			below = below || dn.Equal(base)
		}
		inRange := base.Key() <= other.Key() && other.Key() < SubtreeEnd(base.Key())
		if inRange != below || base.Contains(other) != below || base.IsAncestorOf(other) != (below && !base.Equal(other)) {
			r.Fatalf("%q under %q: by parents %t, by range %t", other, base, below, inRange)
		}
		checkName(t, other)

		independent, err := ldap.ParseDN(other.String())
		if err != nil || len(independent.RDNs) != other.Depth() || independent.RDNs[0].Attributes[0].Value != other.RDN()[0].Value {
			r.Fatalf("go-ldap reads %q as %v, %v", other, independent, err)
		}
	})
}

// checkName checks what must hold of every DN.
func checkName(t testing.TB, dn DN) {
	t.Helper()
	if parse(t, dn.String()) != dn || parse(t, dn.Parent().String()) != dn.Parent() || dn.Leaf().Under(dn.Parent()) != dn {
		t.Fatalf("%q with key %q does not survive printing, or taking apart", dn, dn.Key())
	}
	if strings.Contains(dn.Key(), "\x00") || dn.IsRoot() != (len(dn.RDN()) == 0) {
		t.Fatalf("%q has key %q and RDN %v", dn, dn.Key(), dn.RDN())
	}
}

func FuzzParseDN(f *testing.F) {
	for _, c := range nameCases {
		f.Add(c.text)
	}
	f.Add(`when=2026010203.5-0130+postalAddress=a$\5c24,uniqueMember=cn=a#'1'B`)
	s := testSchema(f)
	f.Fuzz(func(t *testing.T, text string) {
		if dn, err := s.ParseDN(text); err == nil {
			checkName(t, dn)
		}
	})
}

const typicalName = "profile=eps,imsi=001010000000001,ou=subscribers,dc=udr"

func TestATypicalNameAllocatesOnlyItsKey(t *testing.T) {
	s := testSchema(t)
	if n := testing.AllocsPerRun(100, func() { _, _ = s.ParseDN(typicalName) }); n > 1 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkParseDN(b *testing.B) {
	s := testSchema(b)
	b.Run("schema", func(b *testing.B) {
		for b.Loop() {
			_, _ = s.ParseDN(typicalName)
		}
	})
	b.Run("go-ldap, not normalised", func(b *testing.B) {
		for b.Loop() {
			_, _ = ldap.ParseDN(typicalName)
		}
	})
}
