package udrcore_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

// authority signs certificates and revocation lists, in DER.
type authority struct {
	t    *testing.T
	self *x509.Certificate
	key  ed25519.PrivateKey
}

var issued = time.Date(2024, 2, 3, 4, 5, 6, 0, time.UTC)

func newAuthority(t *testing.T, name string) authority {
	_, key, err := ed25519.GenerateKey(rand.Reader)
	testenv.Must(t, err)
	subject := pkix.Name{CommonName: name, Organization: []string{"Example, Inc."}}
	return authority{t, &x509.Certificate{Subject: subject, KeyUsage: x509.KeyUsageCRLSign, SubjectKeyId: []byte{1}}, key}
}

func (a authority) certificate(serial int64, subject string) string {
	template := &x509.Certificate{SerialNumber: big.NewInt(serial), Subject: pkix.Name{CommonName: subject}, NotBefore: issued, NotAfter: issued}
	der, err := x509.CreateCertificate(rand.Reader, template, a.self, a.key.Public(), a.key)
	testenv.Must(a.t, err)
	return string(der)
}

func (a authority) revocationList(at time.Time) string {
	der, err := x509.CreateRevocationList(rand.Reader, &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: at, NextUpdate: at}, a.self, a.key)
	testenv.Must(a.t, err)
	return string(der)
}

func TestCertificatesBitsAndPublishedRulesAreAsInSlapd(t *testing.T) {
	const own = `attributetype ( 2.999.1 NAME 'revoked' EQUALITY certificateListExactMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.9 )
attributetype ( 2.999.2 NAME 'flags' EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )
attributetype ( 2.999.3 NAME 'leaf' EQUALITY rdnMatch SYNTAX 1.2.36.79672281.1.5.0 )
`
	slapd := dial(t, testenv.StartSlapd(t, testenv.SlapdOptions{Schema: own, Database: "dbnosync"}).Addr)
	slapd.ok(bind(testenv.AdminDN, testenv.AdminPassword))
	indexes := map[string][]string{"flags": {"equality"}, "userCertificate": {"equality"}}
	core := serve(t, udrcore.Config{SchemaFiles: file(t, "own.schema", own), Indexes: indexes}).admin()

	// both requires the code of each server, and the same entries of both.
	both := func(t *testing.T, code ldapwire.ResultCode, op ldapwire.Op) reply {
		t.Helper()
		got, want := core.do(op), slapd.do(op)
		equal(t, fmt.Sprintf("%.200q on the core and on slapd", op), [2]ldapwire.ResultCode{got.Code, want.Code}, [2]ldapwire.ResultCode{code, code})
		equal(t, fmt.Sprintf("%.200q", op), lines(got.Entries...), lines(want.Entries...))
		return got
	}
	const dn = "cn=a,dc=udr"
	both(t, ldapwire.Success, add(dn, "objectClass: inetOrgPerson", "objectClass: extensibleObject", "sn: a", "leaf: CN=Leaf"))
	finds := func(t *testing.T, want int, filter ldapwire.Filter) {
		t.Helper()
		request := search("dc=udr", "(cn=*)", "1.1")
		request.Filter = filter
		equal(t, fmt.Sprintf("entries of %.200q", filter), len(both(t, ldapwire.Success, request).Entries), want)
	}

	t.Run("certificates", func(t *testing.T) {
		const name = "userCertificate;binary"
		ca, other := newAuthority(t, "Root CA"), newAuthority(t, "Other CA")
		first, second := ca.certificate(1, "a"), ca.certificate(31276, "a")
		for _, value := range []string{first, second, other.certificate(1, "a")} {
			both(t, ldapwire.Success, modify(dn, ldapwire.ChangeAdd, name, value))
		}
		both(t, ldapwire.AttributeOrValueExists, modify(dn, ldapwire.ChangeAdd, name, ca.certificate(1, "b")))
		both(t, ldapwire.InvalidAttributeSyntax, modify(dn, ldapwire.ChangeAdd, name, "\x30\x03abc"))
		both(t, ldapwire.NoSuchAttribute, modify(dn, ldapwire.ChangeDelete, name, ca.certificate(2, "a")))
		both(t, ldapwire.Success, modify(dn, ldapwire.ChangeDelete, name, first))
		equal(t, "certificates left", len(both(t, ldapwire.Success, read(dn, name)).Entries[0].Attributes[0].Values), 2)

		const issuer = `cn=root  ca,o=Example\2C Inc.`
		for assertion, want := range map[string]int{
			`{ serialNumber 31276, issuer rdnSequence:"` + issuer + `" }`: 1,
			`{serialNumber 31276,issuer rdnSequence:"` + issuer + `"}`:    1,
			`{ issuer rdnSequence:"` + issuer + `", serialNumber 31276 }`: 1,
			"31276$" + issuer: 1,
			`{ serialNumber 1, issuer rdnSequence:"` + issuer + `" }`:         0,
			`{ serialNumber 31276, issuer rdnSequence:"cn=Other CA,o=None" }`: 0,
			"nonsense": 0,
			second:     0,
			`{ serialNumber 0x7A2C, issuer rdnSequence:"` + issuer + `" }`:  1,
			`{ serialNumber '7A2C'H, issuer rdnSequence:"` + issuer + `" }`: 1,
		} {
			finds(t, want, ldapwire.EqualityMatch{Type: "userCertificate", Value: assertion})
			finds(t, want, ldapwire.ExtensibleMatch{MatchingRule: "certificateExactMatch", Type: name, Value: assertion})
		}
		both(t, ldapwire.CompareTrue, compare(dn, name, "31276$"+issuer))
		both(t, ldapwire.CompareFalse, compare(dn, name, "1$"+issuer))

		both(t, ldapwire.Success, modify(dn, ldapwire.ChangeAdd, "revoked;binary", ca.revocationList(issued)))
		both(t, ldapwire.Success, modify(dn, ldapwire.ChangeAdd, "revoked;binary", ca.revocationList(issued.Add(time.Hour))))
		finds(t, 1, ldapwire.EqualityMatch{Type: "revoked", Value: `{ issuer rdnSequence:"` + issuer + `", thisUpdate "20240203040506Z" }`})
		both(t, ldapwire.Success, modify(dn, ldapwire.ChangeDelete, "revoked;binary", ca.revocationList(issued)))
	})

	t.Run("bits", func(t *testing.T) {
		for _, flags := range []string{"0", "5", "6", "-2", "4294967298"} {
			both(t, ldapwire.Success, add("cn=flags "+flags+",dc=udr", "objectClass: device", "objectClass: extensibleObject", "flags: "+flags))
		}
		for filter, want := range map[string]int{
			"(flags:1.2.840.113556.1.4.803:=6)": 2, "(flags:1.2.840.113556.1.4.804:=3)": 4,
			"(flags:integerBitAndMatch:=0)": 5, "(flags:integerBitOrMatch:=0)": 0,
			"(flags:integerBitAndMatch:=4294967296)": 2, "(flags:integerBitAndMatch:=-2)": 1,
			"(:integerBitOrMatch:=1)": 1, "(&(flags=*)(!(flags:integerBitAndMatch:=2)))": 2,
			"(!(flags:integerBitAndMatch:=x))": 0, "(!(sn:integerBitAndMatch:=1))": 0,
			"(leaf=cn=leaf)": 1,
		} {
			finds(t, want, parseFilter(filter))
		}
	})

	t.Run("what is published", func(t *testing.T) {
		both(t, ldapwire.Success, read("", "supportedFeatures", "supportedLDAPVersion", "namingContexts", "subschemaSubentry"))
		equal(t, "attributes of a class", len(both(t, ldapwire.Success, read(dn, "@person")).Entries[0].Attributes), 3)
		oids := func(c *client, attribute string) []string {
			return regexp.MustCompile(`(?m)^\( \S+`).FindAllString(strings.Join(c.values("cn=Subschema", attribute), "\n"), -1)
		}
		for _, attribute := range []string{"matchingRules", "matchingRuleUse", "ldapSyntaxes"} {
			ours := oids(core, attribute)
			lacking := slices.DeleteFunc(oids(slapd, attribute), func(oid string) bool {
				// slapd lists the uses of two rules that it does not have.
				return slices.Contains(ours, oid) || attribute == "matchingRuleUse" && !slices.Contains(oids(slapd, "matchingRules"), oid)
			})
			equal(t, "lacking in "+attribute, strings.Join(lacking, " "), "")
		}
		for _, stamp := range []string{"createTimestamp", "modifyTimestamp"} {
			equal(t, stamp, len(core.values("cn=Subschema", stamp)), len(slapd.values("cn=Subschema", stamp)))
		}
	})
}
