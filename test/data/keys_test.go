package data

import (
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const (
	clearKey = "465b5ce8b199b49faa5f0a2ee238a6bc"
	oldKey   = "old 000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f\n"
	newKey   = "new 202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f\n"
)

// sensitive returns the flag of a configuration in which carLicense is encrypted.
func sensitive(t *testing.T, keys string) string {
	return configFlag(t, "gateway: {sensitive: {attributes: [carLicense], key_file: "+testenv.File(t, "keys", keys)+"}}")
}

func keyring(t *testing.T, text string) *sealed.Keyring {
	keys, err := sealed.ParseKeyring(text)
	testenv.Must(t, err)
	return keys
}

func TestImportEncryptsWhatTheGatewayWould(t *testing.T) {
	p, keys := embedded(t).with(sensitive(t, oldKey+newKey)), keyring(t, oldKey+newKey)
	p.load(t, people+person("1", "carLicense: "+clearKey)+person("2", "2.16.840.1.113730.3.1.1;lang-en: "+clearKey)+
		person("3", "carLicense: "+keyring(t, oldKey).Seal(clearKey))+
		person("4")+"dn: "+dnOf("4")+"\nchangetype: modify\nreplace: CARLICENSE\nCARLICENSE: "+clearKey+"\n")
	exported := strings.ReplaceAll(p.export(t), "\n ", "")
	same(t, []string{"new", "new", "old", "new"}, matches(`\{AES256GCM\}(\w+):`, exported))
	for _, value := range matches(`(?m)^carLicense\S* (.*)`, exported) {
		opened, err := keys.Open(value)
		testenv.Must(t, err)
		same(t, clearKey, opened)
	}
}

func TestImportPrintsNoClearKey(t *testing.T) {
	p := embedded(t).with(sensitive(t, newKey))
	p.load(t, people+person("1", "carLicense: "+clearKey))
	change := "dn: " + dnOf("1") + "\n"
	report := p.feed(t, strings.Join([]string{
		person("1", "carLicense: "+clearKey),
		"dn: carLicense=" + clearKey + ",ou=people,dc=udr\nobjectClass: inetOrgPerson\ncn: 2\nsn: 2\n",
		change + "changetype: modrdn\nnewrdn: carLicense=" + clearKey + "\ndeleteoldrdn: 0\n",
		change + "changetype: modify\ndelete: carLicense\ncarLicense: " + clearKey + "\n",
		change + "control: 1.3.6.1.1.12 true: (!(carLicense=" + clearKey + "))\nchangetype: delete\n",
		person("3", "carLicense: "+keyring(t, oldKey).Seal(clearKey)),
		person("4", "carLicense: {AES256GCM}new:cut"),
	}, "\n"), 2, "import", "-", "--continue")
	mentions(t, report.err, "0 succeeded, 7 failed", "is stored encrypted", `"old", which is not in the key file`)
	same(t, nil, matches("("+clearKey+")", report.out+report.err+p.export(t)))
}

func TestImportStoresNothingIfItCannotEncrypt(t *testing.T) {
	for want, yaml := range map[string]string{
		"gateway.sensitive.key_file":   "gateway: {sensitive: {attributes: [carLicense], key_file: " + t.TempDir() + "/missing}}",
		"gateway.sensitive.attributes": "gateway: {sensitive: {attributes: [carLicence], key_file: " + testenv.File(t, "keys", newKey) + "}}",
	} {
		mentions(t, embedded(t).feed(t, people, 1, "import", "-", configFlag(t, yaml)).err, want)
	}
}

func TestVerifyCountsValuesByKey(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		old := keyring(t, oldKey)
		p.load(t, people+person("1", "carLicense: "+old.Seal("a"), "carLicense: "+old.Seal("b")))
		same(t, "key \"old\": 2 values\n", p.run(t, 0, "verify").out)
		same(t, "key \"new\": 0 values\nkey \"old\": 2 values\n", p.run(t, 0, "verify", sensitive(t, oldKey+newKey)).out)

		p.load(t, person("2", "carLicense: "+clearKey))
		p.serve(t)
		found := p.run(t, 2, "verify", sensitive(t, newKey))
		mentions(t, found.out, `the key "old" is not in the key file, so 2 values cannot be read, as in "`+dnOf("1"),
			dnOf("2")+`": carLicense is among gateway.sensitive.attributes, and has a value in the clear`)
		mentions(t, found.err, "2 faults")
		same(t, nil, matches("("+clearKey+")", found.out+found.err))
	})
}
