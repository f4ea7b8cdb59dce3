package udrcore_test

import (
	"testing"

	"github.com/udgate/udgate/udrcore"
)

func TestGlueEntriesAreImportedAsOrdinaryOnes(t *testing.T) {
	const glue = "\nobjectClass: top\nobjectClass: glue\nstructuralObjectClass: glue\n"
	const id = "5d1f0a52-7c1e-4b7a-9d55-0c8f3f1f6a10"
	const dump = "dn: dc=udr" + glue + "\ndn: ou=x,dc=udr" + glue + "entryUUID: " + id + "\n" +
		"\ndn: uid=y,ou=x,dc=udr" + glue + "mail: y@example.com\n" +
		"\ndn: cn=child,uid=y,ou=x,dc=udr\nobjectClass: device\n"
	const own = "objectclass ( 2.16.840.1.113730.3.2.30 NAME 'glue' SUP top STRUCTURAL )\n"
	for name, files := range map[string][]string{"no such class": nil, "the class of 389": file(t, "s.schema", own)} {
		t.Run(name, func(t *testing.T) {
			config := udrcore.Config{Data: t.TempDir(), SchemaFiles: files}
			contains(t, mustImport(t, config, dump), "glue entries", ": 3\n")
			if files != nil {
				equal(t, "notes on an entry that the schema allows", mustImport(t, config, "dn: ou=z,dc=udr"+glue+"objectClass: extensibleObject\n"), "")
			}
			mustVerify(t, config)
			c := serve(t, config).admin()
			equal(t, "classes", c.values("ou=x,dc=udr", "objectClass"), []string{"organizationalUnit"})
			equal(t, "entryUUID", c.values("ou=x,dc=udr", "entryUUID"), []string{id})
			equal(t, "mail", c.values("uid=y,ou=x,dc=udr", "mail"), []string{"y@example.com"})
			equal(t, "children", c.ok(search("dc=udr", "(cn=child)")).dns(), []string{"cn=child,uid=y,ou=x,dc=udr"})
		})
	}
}
