package udrcore_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

func TestUniqueValueIsFreedWithItsEntry(t *testing.T) {
	c := demo(t).admin()
	refusal := c.want(ldapwire.ConstraintViolation, replace(subscriber2, "msisdn", "1555 010 0001"))
	equal(t, "the reason", refusal.Diagnostic, "msisdn must be unique, and another entry has this value")
	c.want(ldapwire.ConstraintViolation, add("imsi=001010000000001,dc=udr", "objectClass: udrSubscriber"))

	const moved = "imsi=001010000000001,dc=udr"
	c.ok(rename(subscriber1, moved))
	equal(t, "holders", c.ok(search("dc=udr", "(msisdn=15550100001)")).dns(), []string{moved, identity1})
	c.ok(remove(moved), withTree)
	c.ok(replace(subscriber2, "msisdn", "15550100001"))
	c.ok(addSubscriber("001010000000001", "msisdn: 15550100002"))
}

func TestLongValuesAreToldApartByTheirEnds(t *testing.T) {
	c := serve(t, udrcore.Config{UniqueAttributes: []string{"description"}}).admin()
	long := strings.Repeat("x", 1000)
	c.ok(addUnit("ou=a,dc=udr", "description: "+long+"a"))
	c.ok(addUnit("ou=b,dc=udr", "description: "+long+"b"))
	c.want(ldapwire.ConstraintViolation, addUnit("ou=c,dc=udr", "description: "+long+"B"))
	for _, filter := range []string{"(description=" + long + "b)", "(description=" + long + "b*)"} {
		equal(t, "entries", c.ok(search("dc=udr", filter)).dns(), []string{"ou=b,dc=udr"})
	}
}

func TestUniquenessIsCheckedWhenFirstConfigured(t *testing.T) {
	config := stored(t, udrcore.Config{Demo: true})
	serve(t, config).stop()
	strict := config
	strict.UniqueAttributes = []string{"amf"}
	_, err := udrcore.Open(t.Context(), strict)
	contains(t, fmt.Sprint(err), "amf cannot be unique", auth1, auth2)
	equal(t, "entries without the rule", len(serve(t, config).admin().ok(search("dc=udr", "(amf=8000)")).Entries), 5)
}

func TestOversizedChangesNameTheirLimitAndChangeNothing(t *testing.T) {
	c := serve(t, udrcore.Config{Demo: true, Limits: udrcore.Limits{MaxSubtreeEntries: 4, MaxEntrySize: 10_000}}).admin()
	everything := search("dc=udr", "(objectClass=*)", "*", "+")
	before := c.ok(everything)
	contains(t, c.want(ldapwire.AdminLimitExceeded, remove(subscribers), withTree).Diagnostic, "max_subtree_entries, which is 4")
	contains(t, c.want(ldapwire.AdminLimitExceeded, rename(subscribers, "ou=x,dc=udr")).Diagnostic, "max_subtree_entries")
	contains(t, c.want(ldapwire.AdminLimitExceeded, replace(auth1, "description", strings.Repeat("x", 10_000))).Diagnostic, "max_entry_size")
	contains(t, c.want(ldapwire.AdminLimitExceeded, addUnit("ou="+strings.Repeat("x", 2000)+",dc=udr")).Diagnostic, "2000 bytes")
	equal(t, "the directory", c.ok(everything), before)
	c.want(ldapwire.NotAllowedOnNonLeaf, remove(subscriber1))
	c.ok(remove(subscriber1), withTree)
	c.want(ldapwire.NoSuchObject, read(auth1))
}

func TestManySmallChangesKeepTheOrderOfValues(t *testing.T) {
	c := demo(t).admin()
	request := replace(eps1, "apn")
	var want []string
	for i := range 20_000 {
		request.Changes = append(request.Changes, modify("", ldapwire.ChangeAdd, "apn", fmt.Sprint("apn", i)).Changes...)
		if i%2 == 0 {
			want = append(want, fmt.Sprint("apn", i))
		} else {
			request.Changes = append(request.Changes, modify("", ldapwire.ChangeDelete, "apn", fmt.Sprint("APN", i)).Changes...)
		}
	}
	c.ok(request)
	equal(t, "values", c.values(eps1, "apn"), want)
}

func TestEncryptedAttributeRefusesAClearValue(t *testing.T) {
	const key = "465b5ce8b199b49faa5f0a2ee238a6bc"
	c := serve(t, udrcore.Config{Demo: true, EncryptedAttributes: []string{"authKey"}}).admin()
	for _, op := range []ldapwire.Op{
		replace(auth1, "AUTHKEY;lang-en", key),
		modify(auth1, ldapwire.ChangeAdd, "authKey", key),
		add("profile=x,"+subscriber1, "objectClass: udrAuthData", "authKey: "+key),
		add("authKey="+key+","+subscriber1, "objectClass: udrAuthData", "profile: x"),
		&ldapwire.ModifyDNRequest{DN: auth1, NewRDN: "authKey=" + key},
	} {
		if reason := c.want(ldapwire.ConstraintViolation, op).Diagnostic; !strings.Contains(reason, "only encrypted") || strings.Contains(reason, key) {
			t.Errorf("the reason is %q", reason)
		}
	}
	keys, err := sealed.ParseKeyring("k1 " + key + key)
	testenv.Must(t, err)
	c.ok(replace(auth1, "authKey", keys.Seal(key)))
}

func TestIncrementDoesNotOverflow(t *testing.T) {
	c := demo(t).admin()
	c.ok(modify(auth1, ldapwire.ChangeIncrement, "sqn", "18446744073709551615"))
	equal(t, "sqn", c.values(auth1, "sqn"), []string{"18446744073709551647"})
}

func TestSchemaThatWouldStrandStoredDataIsRefused(t *testing.T) {
	const dn = "plan=Gold,dc=udr"
	config := stored(t, udrcore.Config{})
	with := func(change ...string) udrcore.Config {
		config.SchemaFiles = file(t, "lab.schema", strings.NewReplacer(change...).Replace(`
attributetype ( 2.999.1 NAME 'plan' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )
attributetype ( 2.999.2 NAME 'tariff' SUP name )
attributetype ( 2.999.3 NAME 'unused' SUP name )
`))
		return config
	}
	s := serve(t, with())
	s.admin().ok(addUnit(dn, "objectClass: extensibleObject", "ou: x", "tariff;lang-en: flat"))
	s.stop()
	for reason, changed := range map[string]udrcore.Config{
		"first name of tariff": with("'tariff'", "( 'rate' 'tariff' )"),
		"equality rule":        with("caseIgnoreMatch", "caseExactMatch"),
	} {
		core, err := udrcore.Open(t.Context(), changed)
		if err == nil {
			testenv.Must(t, core.Shutdown(t.Context()))
		}
		contains(t, fmt.Sprint(err), reason, dn)
	}
	harmless := with("'unused'", "( 'spare' 'unused' )", "'tariff'", "( 'tariff' 'rate' )")
	equal(t, "entries", serve(t, harmless).admin().ok(search(dn, "(rate=flat)")).dns(), []string{dn})
}
