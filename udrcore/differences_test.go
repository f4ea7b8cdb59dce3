package udrcore_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

// TestDiffersFromSlapdAsDocumented runs the rows of docs/reference/ldap.md that the random
// requests never reach.
func TestDiffersFromSlapdAsDocumented(t *testing.T) {
	const (
		smith          = "cn=1,dc=udr"
		relax          = "1.3.6.1.4.1.4203.666.5.12"
		matchedValues  = "1.2.826.0.1.3344810.2.3"
		uuid           = "ABCDEF01-2345-6789-ABCD-EF0123456789"
		tokens         = "attributetype ( 2.999.1 NAME 'token' EQUALITY UUIDMatch SYNTAX 1.3.6.1.1.16.1 )"
		passwordModify = "1.3.6.1.4.1.4203.1.11.1"
	)
	addrs := [2]string{
		testenv.StartSlapd(t, testenv.SlapdOptions{Schema: tokens, Global: "moduleload sssvlv", Database: "overlay sssvlv"}).Addr,
		serve(t, udrcore.Config{SchemaFiles: file(t, "token.schema", tokens)}).addr,
	}
	people := search("dc=udr", "(objectClass=person)")
	var got [2]map[string]any
	for i, addr := range addrs {
		c := dial(t, addr)
		c.ok(bind(testenv.AdminDN, testenv.AdminPassword))
		for n, name := range []string{"Smith", "Jones", "Brown"} {
			c.ok(add(fmt.Sprintf("cn=%d,dc=udr", n+1), "objectClass: person", "sn: "+name))
		}
		first := c.ok(people, paged(1, "")).cookie(t)
		c.ok(search("dc=udr", "(objectClass=*)"), paged(1, ""))
		c.ok(add("token="+uuid+",dc=udr", "objectClass: device", "objectClass: extensibleObject", "description: a", "cn: a"))
		c.ok(replace("token="+uuid+",dc=udr", "description", "b"))
		token := c.ok(read("token="+uuid+",dc=udr", "cn", "description")).Entries[0]
		present := sequence(func(e *ber.Encoder) { e.String(ber.Context+7, "sn") })
		got[i] = map[string]any{
			"Relax":                           c.do(replace(smith, "createTimestamp", "20200101000000Z"), critical(relax, nil)).Code,
			"matched values":                  c.do(read(smith), critical(matchedValues, present)).Code,
			"first attribute after a replace": token.Attributes[0].Type,
			"a UUID in a DN":                  token.DN,
			"classes of the root DSE":         strings.Join(c.values("", "objectClass"), " "),
			"subentry":                        slices.Contains(c.values("cn=Subschema", "objectClass"), "subentry"),
			"the first of two paged searches": c.do(people, paged(1, first)).Code == ldapwire.Success,
			"search without a Bind":           dial(t, addr).do(read(smith)).Code,
			"approximate match":               len(c.ok(search("dc=udr", "(sn~=Smyth)")).Entries),
			"sort on sn":                      c.do(people, sortedBy("sn")).Code,
			"entryCSN":                        len(c.values(smith, "entryCSN")),
			"referral":                        c.do(add("ou=r,dc=udr", "objectClass: referral", "objectClass: extensibleObject", "ref: ldap://127.0.0.1/dc=other")).Code == ldapwire.Success,
			"Password Modify":                 slices.Contains(c.values("", "supportedExtension"), passwordModify),
		}
	}
	for row, want := range map[string][2]any{
		"Relax":                           {ldapwire.Success, ldapwire.UnavailableCriticalExtension},
		"matched values":                  {ldapwire.Success, ldapwire.UnavailableCriticalExtension},
		"first attribute after a replace": {"cn", "description"},
		"a UUID in a DN":                  {"token=" + strings.ToLower(uuid) + ",dc=udr", "token=" + uuid + ",dc=udr"},
		"classes of the root DSE":         {"top OpenLDAProotDSE", "top"},
		"subentry":                        {true, false},
		"the first of two paged searches": {false, true},
		"search without a Bind":           {ldapwire.Success, ldapwire.InsufficientAccessRights},
		"approximate match":               {1, 0},
		"sort on sn":                      {ldapwire.InappropriateMatching, ldapwire.Success},
		"entryCSN":                        {1, 0},
		"referral":                        {true, false},
		"Password Modify":                 {true, false},
	} {
		equal(t, row+", on slapd and on the core", [2]any{got[0][row], got[1][row]}, want)
	}
}

func TestOnlyTheCoreMakesItsSuffixEntry(t *testing.T) {
	server := testenv.StartSlapd(t, testenv.SlapdOptions{})
	connect := func() *client {
		c := dial(t, server.Addr)
		c.ok(bind(testenv.AdminDN, testenv.AdminPassword))
		return c
	}
	connect().ok(remove("dc=udr"))
	server.Kill()
	server.Start(t)
	connect().ok(add("dc=udr", "objectClass: domain"))
	serve(t, udrcore.Config{}).admin().want(ldapwire.EntryAlreadyExists, add("dc=udr", "objectClass: domain"))
}
