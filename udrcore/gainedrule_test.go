package udrcore_test

import (
	"encoding/base64"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

const (
	tariffType      = "( 2.999.1 NAME 'tariff' SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )\n"
	certificateName = "userCertificate;binary"
	noCertificate   = "\x30\x03\x02\x01\x01"
)

// withTariffs returns a new store's settings, in which tariff has an implied equality rule.
func withTariffs(t *testing.T) udrcore.Config {
	return udrcore.Config{Data: t.TempDir(), SchemaFiles: file(t, "s.ldif", "dn: cn=schema\nattributeTypes: "+tariffType)}
}

// mustImport returns the notes.
func mustImport(t *testing.T, config udrcore.Config, text string) string {
	t.Helper()
	var failures, notes strings.Builder
	_, err := udrcore.Import(t.Context(), config, strings.NewReader(text), udrcore.ImportOptions{Continue: true, Failures: &failures, Notes: &notes})
	testenv.Must(t, err)
	if failures.Len() > 0 {
		t.Fatal(failures.String())
	}
	return notes.String()
}

func mustVerify(t *testing.T, config udrcore.Config) {
	t.Helper()
	var faults strings.Builder
	_, err := udrcore.Verify(t.Context(), config, &faults)
	testenv.Must(t, err)
	equal(t, "faults", faults.String(), "")
}

func mustExport(t *testing.T, config udrcore.Config) string {
	t.Helper()
	var text strings.Builder
	_, err := udrcore.Export(t.Context(), config, &text)
	testenv.Must(t, err)
	return text.String()
}

func TestValuesThatAGainedRuleTakesForEqualAreToldApart(t *testing.T) {
	const dn = "cn=a,dc=udr"
	config := withTariffs(t)
	unruled := udrcore.Config{Data: config.Data, SchemaFiles: file(t, "s.schema", "attributetype "+tariffType)}
	mustImport(t, unruled, "dn: "+dn+"\nobjectClass: locality\nobjectClass: extensibleObject\ntariff: Gold\ntariff: gold\ntariff: GOLD\n")
	config.UniqueAttributes = []string{"tariff"}
	c := serve(t, config).admin()
	holds := func(dn string, want ...string) {
		t.Helper()
		equal(t, "tariffs", sorted(c.values(dn, "tariff")), sorted(want))
		equal(t, "found by the index", c.ok(search("dc=udr", "(tariff=golD)")).dns(), []string{dn})
	}

	c.want(ldapwire.ConstraintViolation, modify(dn, ldapwire.ChangeDelete, "tariff", "goLD"))
	c.want(ldapwire.AttributeOrValueExists, modify(dn, ldapwire.ChangeAdd, "tariff", "goLD"))
	c.want(ldapwire.AttributeOrValueExists, replace(dn, "tariff", "Gold", "goLD"))
	c.want(ldapwire.AttributeOrValueExists, replace(dn, "tariff", "Gold", "Gold"))
	c.ok(replace(dn, "tariff", "Gold", "gold", "GOLD", "Tin"))
	holds(dn, "Gold", "gold", "GOLD", "Tin")

	c.ok(rename(dn, "tariff=gold,dc=udr"))
	c.ok(addUnit("ou=x,dc=udr"))
	c.ok(rename("tariff=gold,dc=udr", "tariff=gold,ou=x,dc=udr"))
	holds("tariff=gold,ou=x,dc=udr", "Gold", "gold", "GOLD", "Tin")
	c.ok(rename("tariff=GOLD,ou=x,dc=udr", dn))
	holds(dn, "Gold", "GOLD", "Tin")

	swap := modify(dn, ldapwire.ChangeDelete, "tariff", "Gold")
	swap.Changes = append(swap.Changes, modify(dn, ldapwire.ChangeAdd, "tariff", "goLD").Changes...)
	c.want(ldapwire.AttributeOrValueExists, swap)
	c.ok(modify(dn, ldapwire.ChangeDelete, "tariff", "GOLD", "GOLD", "TIN"))
	holds(dn, "Gold")
	c.want(ldapwire.ConstraintViolation, addUnit("ou=y,dc=udr", "objectClass: extensibleObject", "tariff: gold"))
	mustVerify(t, config)
}

func TestValuesThatAGainedRuleWouldRefuseAreImportedAndCanBeRemoved(t *testing.T) {
	const dn = "cn=a,dc=udr"
	ca := newAuthority(t, "CA")
	first, second := ca.certificate(1, "a"), ca.certificate(1, "b")
	text := "dn: " + dn + "\nobjectClass: device\nobjectClass: extensibleObject\ntariff: Tin\ntariff: tin\n"
	for _, value := range []string{first, second, noCertificate} {
		text += certificateName + ":: " + base64.StdEncoding.EncodeToString([]byte(value)) + "\n"
	}
	source, config := withTariffs(t), withTariffs(t)
	mustImport(t, source, text+"\ndn: "+dn+"\nchangetype: modify\nreplace: tariff\ntariff: Gold\ntariff: gold\n")
	mustImport(t, config, mustExport(t, source))
	equal(t, "the second export", mustExport(t, config), mustExport(t, source))

	summary, err := udrcore.Import(t.Context(), config, strings.NewReader("dn: cn=b,dc=udr\nobjectClass: device\nobjectClass: extensibleObject\ntariff: a\ntariff: a\n"), udrcore.ImportOptions{})
	testenv.Must(t, err)
	equal(t, "records that fail for the same bytes twice", summary.Failed, 1)

	c := serve(t, config).admin()
	equal(t, "tariffs", c.values(dn, "tariff"), []string{"Gold", "gold"})
	c.want(ldapwire.AttributeOrValueExists, addUnit("ou=y,dc=udr", "objectClass: extensibleObject", "tariff: Tin", "tariff: tin"))
	c.ok(replace(dn, certificateName, first, second, noCertificate))
	c.want(ldapwire.InvalidAttributeSyntax, replace(dn, certificateName, first, noCertificate+"x"))
	c.want(ldapwire.InvalidAttributeSyntax, modify(dn, ldapwire.ChangeDelete, certificateName, noCertificate+"x"))
	c.ok(modify(dn, ldapwire.ChangeDelete, certificateName, second))
	c.ok(modify(dn, ldapwire.ChangeDelete, certificateName, noCertificate))
	equal(t, "certificates", c.values(dn, certificateName), []string{first})
	mustVerify(t, config)
}
