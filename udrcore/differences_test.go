package udrcore_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

// TestDiffersFromSlapdAsDocumented runs the rows of docs/reference/ldap.md that the random
// requests never reach.
func TestDiffersFromSlapdAsDocumented(t *testing.T) {
	const (
		smith          = "cn=1,dc=udr"
		passwordModify = "1.3.6.1.4.1.4203.1.11.1"
	)
	addrs := [2]string{
		testenv.StartSlapd(t, testenv.SlapdOptions{Global: "moduleload sssvlv", Database: "overlay sssvlv"}).Addr,
		serve(t, udrcore.Config{}).addr,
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
		got[i] = map[string]any{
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
