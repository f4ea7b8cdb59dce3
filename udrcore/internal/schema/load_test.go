package schema

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

const planSchema = `# Tariffs,
  and a continued comment.
objectIdentifier lab 2.999
objectidentifier text 1.3.6.1.4.1.1466.115.121.1.15

ObjectClass ( lab:2 NAME 'tariff' AUXILIARY
	MUST plan
#	MAY retired
	MAY(cn$sn)
)
attributetype(lab:1 name ('plan' 'tariffPlan') DESC 'The user\27s
  (prepaid) plan, in €' SYNTAX text{64} single-value EQUALITY caseIgnoreMatch X-ORIGIN 'lab' )
`

const planLDIF = `# Tariffs
dn: cn={4}lab,cn=schema,cn=config
objectClass: olcSchemaConfig
olcObjectIdentifier: {0}lab 2.999
olcAttributeTypes: {0}( lab:1 NAME ( 'plan' 'tariffPlan' ) DESC 'The user\27s (prepaid) plan, in €' EQUAL
 ITY caseIgnoreMatch SYNTAX '1.3.6.1.4.1.1466.115.121.1.15{64}' SINGLE-VALUE X-ORIGIN 'lab' )

dn: cn=schema
changetype: modify
add: objectClasses
objectClasses: ( 2.999.2 NAME 'tariff' AUXILIARY MUST plan MAY ( cn $ sn ) )
-
`

func TestEveryFormOfAFileLoadsAlike(t *testing.T) {
	const (
		plan = `( 2.999.1 NAME ( 'plan' 'tariffPlan' ) DESC 'The user\27s (prepaid) plan, in €' EQUALITY caseIgnoreMatch ` +
			`SYNTAX 1.3.6.1.4.1.1466.115.121.1.15{64} SINGLE-VALUE X-ORIGIN 'lab' )`
		tariff = `( 2.999.2 NAME 'tariff' AUXILIARY MUST plan MAY ( cn $ sn ) )`
	)
	for _, text := range []string{planSchema, planLDIF} {
		windows := strings.ReplaceAll(text, "\n", "\r\n")
		wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
		testenv.Must(t, err)
		for _, variant := range []string{text, "\ufeff" + windows, wide, strings.ReplaceAll(text, " NAME ", "\u00a0NAME\u00a0"), strings.TrimSpace(text), text + "\n" + text} {
			s, err := Load(Source{"lab", variant})
			testenv.Must(t, err)
			if diff := cmp.Diff(plan+tariff, s.Attribute("tariffplan").def.String()+s.Class("tariff").def.String()); diff != "" {
				t.Errorf("%.20q: %s", variant, diff)
			}
		}
	}
}

func TestAnErrorGivesFileLineAndCause(t *testing.T) {
	const first = "attributetype ( 2.999.1 NAME 'a'\n SUP name )\n"
	for text, want := range map[string]string{
		"attributetype ( 2.999.2 NAME 'b' SUP name":                   `attribute type b: the closing ")" is missing`,
		"attributetype ( 2.999.2 NAME 'b'\nSUP name )":                "must start with a space",
		"attributetype ( 2.999.2 NAME 'b SUP name )":                  "a quote is not closed",
		"attributetype ( 2.999.2 NAME 'b' SUP name ) )":               "follows the closing",
		"attributetype 2.999.2":                                       `must start with "("`,
		"attributetype ( 2.999.2 NAME 'b' SUP name SINGLEVALUE )":     `unknown keyword "SINGLEVALUE"`,
		"attributetype ( 2.999.2 SUP name SUP cn )":                   "SUP is given twice",
		"attributetype ( lab:2 NAME 'b' SUP name )":                   `"lab:2" is neither a numeric OID`,
		"attributetype ( 2.999.2 NAME 'b_c' SUP name )":               "letters, digits and hyphens",
		"attributetype ( 2.999.2 NAME 'b' )":                          "needs a SYNTAX or a SUP",
		"attributetype ( 2.999.2 NAME 'b' SUP b )":                    "SUP leads back",
		"attributetype ( 2.999.2 NAME 'b' SUP zz )":                   `SUP names "zz"`,
		"attributetype ( 2.999.2 NAME 'b' SYNTAX 1.2 )":               "SYNTAX 1.2 is not supported",
		"attributetype ( 2.999.2 NAME 'b' SYNTAX 1.2{x} )":            "{64}",
		"attributetype ( 2.999.2 SUP name EQUALITY zz )":              `rule "zz" is not supported`,
		"attributetype ( 2.999.2 SUP name ORDERING caseIgnoreMatch )": "cannot be used for ORDERING",
		"attributetype ( 2.999.2 SUP name NO-USER-MODIFICATION )":     "operational USAGE",
		"attributetype ( 2.999.2 SUP name USAGE dSAOperation )":       "that of its supertype",
		"attributetype ( 2.999.2 NAME 'A' SUP name )":                 "belongs to the attribute type a at lab.schema:1",
		"attributetype ( 2.999.1 NAME 'a' SUP cn )":                   "its OID belongs to the attribute type a",
		"attributetype ( 2.999.2 NAME 'mail' SUP name )":              "belongs to the built-in attribute type mail",
		"attributetype ( 2.5.4.3 NAME 'b' SUP name )":                 "its OID belongs to the built-in attribute type cn",
		"attributetype ( 2.999.2 DESC '\xe9' SUP name )":              "not UTF-8",
		"objectclass ( 2.999.1 NAME 'b' )":                            "its OID belongs to",
		"objectclass ( 2.999.2 NAME 'b' MAY ( a $ zz ) )":             `object class b: MAY names "zz"`,
		"objectclass ( 2.999.2 NAME 'b' MAY ( a cn ) )":               `expected "$"`,
		"objectclass ( 2.999.2 NAME 'b' SUP person AUXILIARY )":       "of its own kind",
		"objectclass ( 2.999.2 NAME 'b' STRUCTURAL AUXILIARY )":       "only one of",
		"# note\robjectclass ( 2.999.2 )":                             "carriage return",
		"objectidentifier lab":                                        "a name and an OID",
		"include other.schema":                                        "its own --schema",
		"ditcontentrule ( 2.5.6.6 )":                                  "not supported",
		"atributetype ( 2.999.2 NAME 'b' SUP name )":                  `found "atributetype"`,
	} {
		_, err := Load(Source{"lab.schema", first + text})
		if err == nil || !strings.HasPrefix(err.Error(), "lab.schema:3: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s:\n got %v\nwant line 3 and %q", text, err, want)
		}
	}
	for text, want := range map[string]string{
		strings.Replace(planLDIF, "MUST plan", "MUST zz", 1): "lab:11: object class tariff",
		strings.Replace(planLDIF, "add:", "delete:", 1):      "lab:10: a schema file can only add",
		strings.Replace(planLDIF, "\n ITY", "\nITY", 1):      "lab:6: expected",
		"dn: dc=udr\ndc: udr\n":                              "lab:1: the file defines no",
	} {
		if _, err := Load(Source{"lab", text}); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRedefiningABuiltIn(t *testing.T) {
	s, err := Load(Source{"lab", `
attributetype ( 2.5.4.3 NAME ( 'label' 'cn' ) EQUALITY caseExactMatch SUP name )
objectclass ( 2.5.6.9 NAME 'groupOfNames' MUST cn MAY member )
objectclass ( 2.5.6.0 NAME 'top' ABSTRACT MUST ( objectClass $ sn ) )`})
	testenv.Must(t, err)
	if cn := s.Attribute("label"); cn.Name != "cn" || cn.Equality.Name != "caseIgnoreMatch" {
		t.Errorf("cn has become %s", cn.def)
	}
	if _, err := s.CheckEntry(DN{}, attributes("objectClass:groupOfNames cn:empty")); err != nil {
		t.Errorf("the operator's groupOfNames must apply, and their top must not: %v", err)
	}
}

func TestOpenLDAPsFilesLoad(t *testing.T) {
	const dir = "/etc/ldap/schema"
	if _, err := os.Stat(dir); err != nil {
		testenv.Missing(t, dir)
	}
	for _, names := range []string{"nis", "core cosine inetorgperson nis misc java corba duaconf openldap"} {
		for _, extension := range []string{".schema", ".ldif"} {
			var paths []string
			for name := range strings.FieldsSeq(names) {
				paths = append(paths, filepath.Join(dir, name+extension))
			}
			sources, err := ReadFiles(paths...)
			testenv.Must(t, err)
			s, err := Load(sources...)
			testenv.Must(t, err)
			_, err = s.CheckEntry(DN{}, attributes("objectClass:account|posixAccount cn:a uid:a uidNumber:1 gidNumber:1 homeDirectory:/a"))
			testenv.Must(t, err)
		}
	}
}

func TestWhatIsPublishedLoadsAgain(t *testing.T) {
	s := testSchema(t)
	published, text := s.Subschema(), "dn: cn=subschema\n"
	for _, attr := range published {
		testenv.Must(t, Description{Type: s.Attribute(attr.Type)}.CheckValues(attr.Values))
		text += attr.Type + ": " + strings.Join(attr.Values, "\n"+attr.Type+": ") + "\n"
	}
	again, err := Load(Source{"subschema.ldif", text})
	testenv.Must(t, err)
	if diff := cmp.Diff(published, again.Subschema()); diff != "" {
		t.Error(diff)
	}
	const use = "( 2.5.13.13 NAME 'booleanMatch' APPLIES ( hasSubordinates $ roamingAllowed ) )"
	if !slices.ContainsFunc(published, func(a ldapwire.Attribute) bool { return slices.Contains(a.Values, use) }) {
		t.Errorf("missing %s", use)
	}
}

func FuzzDefinition(f *testing.F) {
	for _, t := range Builtin().Attributes()[:20] {
		f.Add(t.def.String())
	}
	f.Add(`( 1.2 NAME ( 'a' 'b' ) DESC 'it\27s' SUP ( a $ b ) MAY c X-ORIGIN ( 'x' 'y' ) )`)
	f.Fuzz(func(t *testing.T, text string) {
		for _, g := range []*grammar{attributeGrammar, classGrammar} {
			d, err := g.parse(text)
			if err != nil || !namesAreWellFormed(d) {
				continue
			}
			if again, err := g.parse(d.String()); err != nil || again.String() != d.String() {
				t.Fatalf("%s is published, and reads back as %v, %v", d, again, err)
			}
		}
	})
}

// namesAreWellFormed leaves out the definitions that Load refuses after parsing.
func namesAreWellFormed(d *definition) bool {
	words := []string{d.oid}
	for _, k := range d.grammar.keywords {
		if k.takes == oneWord || k.takes == wordList {
			words = append(words, d.terms[k.name]...)
		}
	}
	return !slices.ContainsFunc(words, func(word string) bool { return !isOID(word) })
}

func FuzzLoad(f *testing.F) {
	f.Add(planSchema)
	f.Add(planLDIF)
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := Load(Source{"fuzz", text}); err != nil && !strings.HasPrefix(err.Error(), "fuzz:") {
			t.Fatalf("the error does not name the file: %v", err)
		}
	})
}
