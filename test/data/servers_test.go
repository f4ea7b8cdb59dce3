package data

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// This file loads the schemas and dumps of other servers.

const (
	slapdSchemas = "/etc/ldap/schema"
	files389     = "/usr/share/dirsrv"
)

func installed(t *testing.T, pattern string) []string {
	t.Helper()
	files, err := filepath.Glob(pattern)
	testenv.Must(t, err)
	if len(files) == 0 {
		testenv.Missing(t, pattern)
	}
	return files
}

func schemaFlags(files ...string) (flags []string) {
	for _, file := range files {
		flags = append(flags, "--schema="+file)
	}
	return flags
}

func TestEverySchemaFileOfOpenLDAPLoads(t *testing.T) {
	for _, form := range []string{"schema", "ldif"} {
		p := embedded(t).with(schemaFlags(installed(t, slapdSchemas+"/*."+form)...)...)
		p.load(t, people+person("1", "objectClass: posixAccount", "uid: a", "uidNumber: 1", "gidNumber: 1", "homeDirectory: /a"))
		mentions(t, p.feed(t, person("2", "objectClass: extensibleObject", "c-l: Kyiv"), 2, "import", "-").err, "c-l is a collective attribute")
		p.run(t, 0, "verify")
	}
}

func TestTheSchemaThatSlapdWritesLoads(t *testing.T) {
	const overlays = "moduleload ppolicy\nmoduleload memberof\nmoduleload dynlist\nmoduleload syncprov"
	slapd := testenv.StartSlapd(t, testenv.SlapdOptions{Schema: badgeSchema, Global: overlays})
	published, err := exec.Command(testenv.Program(t, "ldapsearch"), "-x", "-H", slapd.URL, "-s", "base", "-b", "cn=subschema", "+").Output()
	testenv.Must(t, err)
	config := t.TempDir()
	conf := testenv.File(t, "slapd.conf", "include "+slapdSchemas+"/core.schema\n"+badgeSchema)
	testenv.Must(t, exec.Command(testenv.Program(t, "slaptest"), "-f", conf, "-F", config).Run())
	configured, err := exec.Command(testenv.Program(t, "slapcat"), "-n0", "-F", config).Output()
	testenv.Must(t, err)

	dump := testenv.Slapcat(t, "dn: dc=udr\nobjectClass: domain\n\n"+people)
	for _, text := range [][]byte{published, configured} {
		p := embedded(t).with(schemaFlag(t, string(text)))
		mentions(t, p.feed(t, dump+person("1", "objectClass: badged", "badge: 7"), 0, "import", "-").err, "entryCSN 2")
		mentions(t, p.export(t), "badge: 7")
		p.run(t, 0, "verify")
		p.with(schemaFlag(t, badgeSchema)).load(t, person("2")) // the file that it was made from may stay
	}
}

// dump389 has 389 load one of its sample files, and returns its dumps, plain and for a
// replica. No server is started.
func dump389(t *testing.T, sample string) (dumps []string) {
	program, dir := testenv.Program(t, "ns-slapd"), t.TempDir()
	self, err := user.Current()
	testenv.Must(t, err)
	testenv.Must(t, os.CopyFS(dir, os.DirFS("/etc/dirsrv/config")))
	testenv.Must(t, os.CopyFS(dir+"/schema", os.DirFS("/etc/dirsrv/schema")))
	testenv.Must(t, os.MkdirAll(dir+"/db/main", 0o700))
	config := strings.NewReplacer("%schema_dir%", dir+"/schema", "%db_dir%", dir+"/db", "%db_home_dir%", dir+"/db", "%db_lib%", "bdb",
		"%ds_port%", "0", "%ds_user%", self.Username, "%ds_suffix%", "dc=example,dc=com", "%rootdn%", "cn=Directory Manager",
		"nsslapd-rootpw: %ds_passwd%\n", "", "%ldapi_enabled%", "off", "%ldapi_autobind%", "off",
	).Replace(read(t, files389+"/data/template-dse.ldif"))
	config = strings.TrimSpace(regexp.MustCompile(`%\w+%`).ReplaceAllLiteralString(config, dir)) + `

dn: cn=main,cn=ldbm database,cn=plugins,cn=config
objectClass: extensibleObject
objectClass: nsBackendInstance
cn: main
nsslapd-suffix: dc=example,dc=com
nsslapd-directory: ` + dir + `/db/main

dn: cn="dc=example,dc=com",cn=mapping tree,cn=config
objectClass: extensibleObject
objectClass: nsMappingTree
cn: dc=example,dc=com
nsslapd-state: backend
nsslapd-backend: main
`
	testenv.Must(t, os.WriteFile(dir+"/dse.ldif", []byte(config), 0o600))
	dumps = []string{dir + "/plain.ldif", dir + "/replica.ldif"}
	for _, arguments := range [][]string{{"ldif2db", "-i", sample}, {"db2ldif", "-a", dumps[0]}, {"db2ldif", "-r", "-a", dumps[1]}} {
		if output, err := exec.Command(program, append(arguments, "-D", dir, "-n", "main")...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", arguments, err, output)
		}
	}
	return dumps
}

func TestADumpOf389LoadsWithItsSchemaFiles(t *testing.T) {
	testenv.Slow(t)
	flags := schemaFlags(slices.Concat(installed(t, files389+"/schema/*.ldif"), installed(t, "/etc/dirsrv/schema/99user.ldif"))...)
	for _, dump := range dump389(t, files389+"/data/Example-roles.ldif") {
		p := embedded(t).with("--suffix=dc=example,dc=com").with(flags...)
		entries := len(matches(`(?m)^(dn):`, read(t, dump)))
		mentions(t, p.run(t, 0, "import", dump).err, fmt.Sprint(entries, " succeeded"), fmt.Sprint("nsUniqueId ", entries), "aci ")
		exported := p.export(t)
		same(t, len(matches(`(?mi)^(mail): `, read(t, dump))), len(matches(`(?m)^(mail): `, exported)))
		same(t, nil, matches(`(?mi)^(aci|nsUniqueId):`, exported))
		p.load(t, "dn: uid=locked,dc=example,dc=com\nobjectClass: account\nnsAccountLock: true\n")
		mentions(t, p.export(t), "nsAccountLock: true")
		p.run(t, 0, "verify")
	}
}

func TestTheOptionalSchemaFilesOf389Load(t *testing.T) {
	shipped := installed(t, files389+"/schema/*.ldif")
	for _, file := range installed(t, files389+"/data/[0-9]*.ldif") {
		// Each of these two takes the place of a file whose names or OIDs it uses.
		replaced := map[string]string{"10rfc2307bis.ldif": "10rfc2307compat.ldif", "60sendmail.ldif": "50ns-mail.ldif"}[filepath.Base(file)]
		files := slices.DeleteFunc(slices.Clone(shipped), func(path string) bool { return filepath.Base(path) == replaced })
		embedded(t).with(schemaFlags(append(files, file)...)...).run(t, 0, "config", "check")
	}
}

// These follow the forms that OpenDJ ships and writes.
const (
	openDJSchema = `dn: cn=schema
objectClass: top
objectClass: ldapSubentry
objectClass: subschema
ldapSyntaxes: ( 2.999.9 DESC 'Tier' X-ENUM ( 'gold'
  'silver' ) )
attributeTypes: ( tier-oid NAME 'tier' SYNTAX 2.999.9 SINGLE-VALUE X-SCHEMA-FILE '99-user.ldif' )
attributeTypes: ( account-number-OID NAME 'accountNumber' X-ORIGIN 'user defined' )
attributeTypes: ( 2.999.2 NAME 'pin' EQUALITY authPasswordExactMatch SYNTAX 1.3.6.1.4.1.4203.1.1.2
  X-APPROX 'ds-mr-double-metaphone-approx' )
attributeTypes: ( 2.999.3 NAME 'c-region' SUP l COLLECTIVE )
attributeTypes: ( 2.999.4 NAME 'ds-sync-hist' ORDERING historicalCsnOrderingMatch
  SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 NO-USER-MODIFICATION USAGE directoryOperation )
objectClasses: ( customer-oid NAME 'customer' SUP top MUST accountNumber MAY ( tier $
  pin $ userCertificate ) )
nameForms: ( 2.999.5 NAME 'customerForm' OC customer MUST accountNumber )
modifiersName: cn=Directory Manager,cn=Root DNs,cn=config
modifyTimestamp: 20240101000000Z
`
	openDJDump = `dn: dc=udr
objectClass: top
objectClass: domain
dc: udr
aci: (targetattr="*")(version 3.0; acl "all"; allow (read) userdn="ldap:///all";)
ds-sync-generation-id: 8408
ds-sync-state: 0000018c2f0c5b1a4e2100000001
entryUUID: 9f1c6a52-6d0e-3b7a-8c11-0a5d2e7f4b33

dn: accountNumber=A1,dc=udr
objectClass: top
objectClass: customer
accountNumber: A1
tier: gold
creatorsName: cn=Directory Manager,cn=Root DNs,cn=config
createTimestamp: 20240101000000.123Z
pwdChangedTime: 20240101000000.123Z
etag: 00000000a1b2c3d4
ds-sync-hist: tier:0000018c2f0c5b1a4e2100000001:repl:gold
ds-sync-hist: dn:0000018c2f0c5b1a4e2100000000:add
`
)

func TestADumpOfOpenDJLoadsWithItsSchema(t *testing.T) {
	folder := filepath.Dir(testenv.File(t, "99-user.ldif", openDJSchema))
	p := embedded(t).with("--schema", folder)
	mentions(t, p.feed(t, openDJDump, 0, "import", "-").err,
		"dropped values, by attribute: aci 1, ds-sync-generation-id 1, ds-sync-hist 2, ds-sync-state 1, etag 1, pwdChangedTime 1\n")
	p.run(t, 0, "verify")
	found, err := p.serve(t).admin(t).Search(&ldap.SearchRequest{BaseDN: "accountnumber=a1,dc=udr", Filter: "(tier=G*)"})
	testenv.Must(t, err)
	same(t, 1, len(found.Entries))
}

func TestWhat389KeepsForReplicationIsLeftOut(t *testing.T) {
	const csn = "csn-65a1b2c3000000010000"
	p := embedded(t)
	report := p.feed(t, people+"dn: "+dnOf("1")+"\nobjectClass;vu"+csn+": person\nsn;vu"+csn+": a\nsn;ad"+csn+";vu"+csn+": b\n"+
		"sn;vu"+csn+";vd"+csn+";deleted: gone\ndescription;ad"+csn+";vd"+csn+";deletedattribute;deleted:\nentryusn: 3\ninstanceType: 4\n\n"+
		"dn: nsuniqueid=1,"+dnOf("2")+"\nobjectClass;vu"+csn+": person\nobjectClass: nsTombstone\n", 0, "import", "-").err
	mentions(t, report, "entryusn 1, instanceType 1", "nsTombstone: 1")
	same(t, []string{"a", "b"}, matches(`(?m)^(?:sn|description)\S* (.*)`, p.export(t)))
	same(t, []string{"dc=udr", "ou=people", "cn=1"}, p.names(t))
}

func TestAUserAttributeIsDroppedOnlyIfItIsNamed(t *testing.T) {
	p := embedded(t).with(schemaFlag(t, "attributetype ( 2.999.1 NAME 'parentId' SUP name )"))
	file := people + person("1", "objectClass: extensibleObject", "parentId: kept", "shoeSize: 9", "2.5.4.12: Dr")
	mentions(t, p.feed(t, file, 2, "import", "-").err, "shoeSize: the schema has no such attribute type")
	mentions(t, p.feed(t, strings.TrimPrefix(file, people), 0, "import", "-", "--drop-attribute=shoesize", "--drop-attribute=title").err, "2.5.4.12 1, shoeSize 1")
	same(t, []string{"kept"}, matches(`(?m)^(?:parentId|title): (.*)`, p.export(t)))
}

func TestValuesThatWereStoredBeforeTheirTypeHadARuleStay(t *testing.T) {
	const definition = "( 2.999.1 NAME 'tag' SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )\n"
	p := embedded(t)
	p.with(schemaFlag(t, "attributetype "+definition)).load(t, people+person("1", "objectClass: extensibleObject", "tag: a", "tag: A"))
	p = p.with(schemaFlag(t, "dn: cn=schema\nattributeTypes: "+definition))
	p.load(t, "dn: "+dnOf("1")+"\nchangetype: modify\nadd: tag\ntag: b\n")
	same(t, []string{"a", "A", "b"}, matches(`(?m)^tag: (.*)`, p.export(t)))
	p.run(t, 0, "verify")
}

func TestAnEntryOf389MayHaveTwoStructuralClassesAndKeepsItsFirst(t *testing.T) {
	p := embedded(t).with(schemaFlag(t, "dn: cn=schema\nobjectClasses: ( a-oid NAME 'a' MAY cn )\nobjectClasses: ( b-oid NAME 'b' MAY cn )\n"))
	p.load(t, people+person("1", "objectClass: a", "objectClass: b"))
	mentions(t, p.export(t), "structuralObjectClass: inetOrgPerson")
	mentions(t, p.feed(t, person("2", "objectClass: a", "objectClass: device"), 2, "import", "-").err, "both structural")
	change := "dn: " + dnOf("1") + "\nchangetype: modify\ndelete: objectClass\nobjectClass: inetOrgPerson\n-\ndelete: sn\n"
	mentions(t, p.feed(t, change, 2, "import", "-").err, "objectClassModsProhibited")
}
