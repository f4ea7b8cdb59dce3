package udrcore_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

func TestBadConfigurationIsNamedAndWritesNothing(t *testing.T) {
	rule := func(r udrcore.AccessRule) udrcore.Config {
		return udrcore.Config{Applications: map[string]udrcore.Application{"hss": {Access: []udrcore.AccessRule{r}}}}
	}
	frontEnds := func(list ...udrcore.FrontEnd) udrcore.Config {
		for i := range list {
			list[i].Application = "hss"
		}
		return udrcore.Config{Applications: map[string]udrcore.Application{"hss": {}}, FrontEnds: list}
	}
	type fe = udrcore.FrontEnd
	allow := []string{"read"}
	for want, config := range map[string]udrcore.Config{
		"suffix: ":           {Suffix: "not a name"},
		"suffix: the demo's": {Suffix: "dc=other", Demo: true},
		"bad.schema:2: ":     {SchemaFiles: file(t, "bad.schema", "\nattributetype ( oops")},
		"udr.limits.idle_timeout: -1ns is negative":   {Limits: udrcore.Limits{IdleTimeout: -1}},
		"udr.indexes: imsi: the schema has no":        {Indexes: map[string][]string{"imsi": {"equality"}}},
		`udr.indexes: cn: "fuzzy" is not`:             {Indexes: map[string][]string{"cn": {"fuzzy"}}},
		"udr.indexes: entryDN: it is not stored":      {Indexes: map[string][]string{"entryDN": {"equality"}}},
		"udr.unique_attributes: jpegPhoto: it has no": {UniqueAttributes: []string{"jpegPhoto"}},
		"udr.subscriber_classes: ":                    {SubscriberClasses: []string{"unheardOf"}},
		"udr.encrypted_attributes: ":                  {EncryptedAttributes: []string{"unheardOf"}},

		"udr.applications.hss.access[0].subtree: ":           rule(udrcore.AccessRule{Allow: allow}),
		`udr.applications.hss.access[0].allow: "write"`:      rule(udrcore.AccessRule{Subtree: "dc=udr", Allow: []string{"write"}}),
		"udr.applications.hss.access[0].except_attributes: ": rule(udrcore.AccessRule{Subtree: "dc=udr", Allow: allow, ExceptAttributes: []string{"mial"}}),
		"udr.applications.hss.access[0].filter: not a":       rule(udrcore.AccessRule{Subtree: "dc=udr", Allow: allow, Filter: "(cn="}),
		"udr.applications.hss.access[0].filter: mial":        rule(udrcore.AccessRule{Subtree: "dc=udr", Allow: allow, Filter: "(!(mial=x))"}),

		"udr.front_ends[0].application: ":        {FrontEnds: []fe{{ID: "a", Application: "hss", Password: "p"}}},
		`udr.front_ends[0].id: "Admin" is taken`: frontEnds(fe{ID: "Admin", Password: "p"}),
		"udr.front_ends[0].id: an identifier":    frontEnds(fe{Password: "p"}),
		"udr.front_ends[0].password: ":           frontEnds(fe{ID: "a"}),
		"udr.front_ends[0].password_hash: ":      frontEnds(fe{ID: "a", PasswordHash: "p"}),
		"udr.front_ends[0].networks: list":       frontEnds(fe{ID: "a", Unauthenticated: true}),
		`udr.front_ends[0].networks: "here"`:     frontEnds(fe{ID: "a", Password: "p", Networks: []string{"here"}}),
		"udr.front_ends[0].bind_dn: ":            frontEnds(fe{ID: "a", Password: "p", BindDN: "cn=admin,dc=udr"}),
		"udr.front_ends[0].proxy_for: ":          frontEnds(fe{ID: "a", Password: "p", ProxyFor: []string{"b"}}),
		"udr.front_ends[0].cluster: ":            frontEnds(fe{ID: "a", Password: "p", Cluster: "b"}, fe{ID: "b", Password: "p"}),
	} {
		config.Data = t.TempDir()
		if _, err := udrcore.Open(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Open: %v; want an error with %q", err, want)
		}
		if left, _ := os.ReadDir(config.Data); len(left) > 0 {
			t.Errorf("%s: the data folder holds %v", want, left)
		}
	}
}

func TestAdminPasswordIsMadeOnceAndKeptPrivate(t *testing.T) {
	data := t.TempDir()
	var passwords [2]string
	for i := range passwords {
		core, err := udrcore.Open(t.Context(), udrcore.Config{Data: data})
		testenv.Must(t, err)
		listener := testenv.Listen(t)
		go func() { testenv.Must(t, core.ServeLDAP(listener)) }()
		text, err := os.ReadFile(core.AdminPasswordFile())
		testenv.Must(t, err)
		info, err := os.Stat(core.AdminPasswordFile())
		testenv.Must(t, err)
		equal(t, "mode", info.Mode(), 0o600)
		passwords[i] = strings.TrimSpace(string(text))
		dial(t, listener.Addr().String()).ok(bind("admin", passwords[i]))
		testenv.Must(t, core.Shutdown(t.Context()))
	}
	equal(t, "the password after a restart", passwords[1], passwords[0])
	equal(t, "the file of a password that was given", demo(t).AdminPasswordFile(), "")
}

const peopleSeed = `dn: ou=people,dc=udr
objectClass: organizationalUnit

dn: ou=kept,ou=people,dc=udr
objectClass: organizationalUnit
description: seeded
entryUUID: 00000000-0000-4000-8000-000000000001
entryCSN: 20200101000000.000000Z#000000#000#000000

dn: ou=deleted,ou=people,dc=udr
objectClass: organizationalUnit
`

func TestRestartKeepsChangesAndRevivesNothing(t *testing.T) {
	const kept = "ou=kept,ou=people,dc=udr"
	config := stored(t, udrcore.Config{SeedFiles: file(t, "seed.ldif", peopleSeed)})
	s := serve(t, config)
	c := s.admin()
	equal(t, "the seed's own UUID", c.values(kept, "entryUUID"), []string{"00000000-0000-4000-8000-000000000001"})
	c.ok(replace(kept, "description", "changed"))
	c.ok(remove("ou=deleted,ou=people,dc=udr"))
	s.stop()

	config.SeedFiles = file(t, "seed.ldif", peopleSeed+"\ndn: ou=later,ou=people,dc=udr\nobjectClass: organizationalUnit\n")
	c = serve(t, config).admin()
	equal(t, "entries", c.ok(oneLevel(search("ou=people,dc=udr", "(ou=*)"))).dns(), []string{kept, "ou=later,ou=people,dc=udr"})
	equal(t, "description", c.values(kept, "description"), []string{"changed"})
}

func TestSeedErrorsGiveFileAndLine(t *testing.T) {
	for record, want := range map[string]string{
		"dn: cn=x,dc=udr\nobjectClass: person\n":                   "seed.ldif:13: object class person requires",
		"dn: ou=x,ou=no,dc=udr\nobjectClass: organizationalUnit\n": "seed.ldif:13: the parent entry does not exist",
		"dn: ou=x,dc=udr\nchangetype: delete\n":                    "seed.ldif:13: a seed holds entries",
		"dn: ou=x,dc=udr\nno colon\n":                              "seed.ldif:14: ",
	} {
		_, err := udrcore.Open(t.Context(), udrcore.Config{Data: t.TempDir(), SeedFiles: file(t, "seed.ldif", peopleSeed+"\n"+record)})
		contains(t, fmt.Sprint(err), want)
	}
}

func TestSuffixEntryIsMadeOrSeededAndCannotChange(t *testing.T) {
	equal(t, "class", serve(t, udrcore.Config{Suffix: "o=Operator,c=NO"}).admin().values("o=operator,c=no", "objectClass"), []string{"organization"})

	config := stored(t, udrcore.Config{SeedFiles: file(t, "seed.ldif", "dn: dc=udr\nobjectClass: domain\ndescription: mine\n")})
	s := serve(t, config)
	equal(t, "description", s.admin().values("dc=udr", "description"), []string{"mine"})
	s.stop()
	_, err := udrcore.Open(t.Context(), udrcore.Config{Data: config.Data, Store: config.Store, Suffix: "dc=other"})
	contains(t, fmt.Sprint(err), "the store holds dc=udr, not dc=other")
}

func TestRootDSENeedsNoBindAndAllElseDoes(t *testing.T) {
	s := demo(t)
	c := dial(t, s.addr)
	for range 2 {
		dse := c.ok(read("", "+")).Entries[0]
		equal(t, "namingContexts", valuesOf(dse, "namingContexts"), []string{"dc=udr"})
		contains(t, fmt.Sprint(valuesOf(dse, "supportedExtension")), ldapext.OIDTxnStart, ldapext.OIDCancel, ldapext.OIDWhoAmI)
		contains(t, fmt.Sprint(valuesOf(dse, "supportedControl")), ldapext.OIDTxnSpec, ldapext.OIDAssertion, ldapext.OIDPagedResults)
		equal(t, "the probe's answer", lines(c.ok(read("", "1.1")).Entries...), []string{" []"})
		for _, op := range []ldapwire.Op{read("dc=udr"), read("cn=subschema"), compare(auth1, "sqn", "32"), remove(auth1), startTxn} {
			c.want(ldapwire.InsufficientAccessRights, op)
		}
		c.ok(bind("", ""))
	}
	c = s.admin()
	c.want(ldapwire.NoSuchObject, search("", "(objectClass=*)"))
	subschema := c.ok(search(c.values("", "subschemaSubentry")[0], "(objectClass=subschema)", "attributeTypes")).Entries[0]
	contains(t, fmt.Sprint(valuesOf(subschema, "attributeTypes")), "NAME 'imsi'")
}

func TestEntriesAreStamped(t *testing.T) {
	s := withRules(t, udrcore.AccessRule{Subtree: "dc=udr", Allow: []string{"modify"}})
	admin := s.admin()
	before := admin.ok(read(auth1, "entryUUID", "creatorsName", "createTimestamp")).Entries
	s.frontEnd().ok(replace(auth1, "sqn", "1"))
	equal(t, "modifiersName", admin.values(auth1, "modifiersName"), []string{"cn=fe,dc=udr"})
	equal(t, "the stamps of creation", admin.ok(read(auth1, "entryUUID", "creatorsName", "createTimestamp")).Entries, before)
	equal(t, "stamps", len(before[0].Attributes), 3)
	admin.ok(rename(auth1, "profile=moved,"+subscriber2))
	found := admin.ok(search("dc=udr", "(&(modifyTimestamp>=20200101000000Z)(entryUUID="+valuesOf(before[0], "entryUUID")[0]+"))"))
	equal(t, "the entry with that UUID", found.dns(), []string{"profile=moved," + subscriber2})
}
