package ldif_test

import (
	"errors"
	"io"
	"os/exec"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func attr(name string, values ...string) ldapwire.Attribute {
	return ldapwire.Attribute{Type: name, Values: values}
}

func entry(dn string, attributes ...ldapwire.Attribute) *ldapwire.AddRequest {
	return &ldapwire.AddRequest{DN: dn, Attributes: attributes}
}

// readAll returns the good records without their Raw text, and the faults.
func readAll(t testing.TB, text string) (records []ldif.Record, faults []string) {
	t.Helper()
	for r := ldif.NewReader(strings.NewReader(text)); ; {
		record, err := r.Next()
		var fault *ldif.Error
		switch {
		case errors.Is(err, io.EOF):
			return records, faults
		case errors.As(err, &fault):
			faults = append(faults, fault.Error())
		default:
			testenv.Must(t, err)
			record.Raw = ""
			records = append(records, record)
		}
	}
}

const sample = `version: 1
# A comment,
 continued.
dn: cn=a,
 dc=udr
sn: Été
cn: a
SN:two  
photo:: AP8=
seeAlso:

dn:: Y249w6k=
control: 1.2.3 true
control: 1.2.4:: AP8=
changetype: Modify
add: mail
mail: x
MAIL: y
-
delete: sn
-
increment: sqn
sqn: 32


dn: cn=a
changetype: modrdn
newrdn: cn=b
deleteoldrdn: 1
newsuperior:

dn: cn=b
changetype: delete
`

var sampleRecords = []ldif.Record{
	{Line: 4, Op: entry("cn=a,dc=udr", attr("sn", "Été", "two  "), attr("cn", "a"), attr("photo", "\x00\xff"), attr("seeAlso", ""))},
	{
		Line:     12,
		Controls: []ldapwire.Control{{Type: "1.2.3", Critical: true}, {Type: "1.2.4", Value: []byte{0, 0xff}}},
		Op: &ldapwire.ModifyRequest{DN: "cn=é", Changes: []ldapwire.Change{
			{Operation: ldapwire.ChangeAdd, Attribute: attr("mail", "x", "y")},
			{Operation: ldapwire.ChangeDelete, Attribute: attr("sn")},
			{Operation: ldapwire.ChangeIncrement, Attribute: attr("sqn", "32")},
		}},
	},
	{Line: 26, Op: &ldapwire.ModifyDNRequest{DN: "cn=a", NewRDN: "cn=b", DeleteOldRDN: true, NewSuperior: new("")}},
	{Line: 32, Op: &ldapwire.DeleteRequest{DN: "cn=b"}},
}

func utf16(t *testing.T, order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
	t.Helper()
	wide, err := unicode.UTF16(order, mark).NewEncoder().String(text)
	testenv.Must(t, err)
	return wide
}

func TestEveryWayOfSavingAFileReadsAlike(t *testing.T) {
	windows := strings.ReplaceAll(sample, "\n", "\r\n")
	for name, text := range map[string]string{
		"plain":                 sample,
		"no last newline":       strings.TrimSuffix(sample, "\n"),
		"CRLF and a mark":       "\ufeff" + windows,
		"blanks on empty lines": strings.ReplaceAll(sample, "\n\n", "\n \t\n") + "  ",
		"blanks on all of them": strings.ReplaceAll(sample, "\n\n\n", "\n \n \n") + " \n \n",
		"UTF-16LE":              utf16(t, unicode.LittleEndian, unicode.UseBOM, windows),
		"UTF-16BE":              utf16(t, unicode.BigEndian, unicode.UseBOM, sample),
		"UTF-16LE, no mark":     utf16(t, unicode.LittleEndian, unicode.IgnoreBOM, sample),
		"UTF-16BE, no mark":     utf16(t, unicode.BigEndian, unicode.IgnoreBOM, sample),
	} {
		records, faults := readAll(t, text)
		if diff := cmp.Diff(sampleRecords, records); diff != "" || faults != nil {
			t.Errorf("%s: %q\n%s", name, faults, diff)
		}
	}
}

func TestALineOfSpacesInsideARecordContinuesItsValue(t *testing.T) {
	records, faults := readAll(t, "dn: cn=a\ncn: a\n  \n b\nsn: c\n \nl: d\n")
	want := []ldif.Record{{Line: 1, Op: entry("cn=a", attr("cn", "a b"), attr("sn", "c"), attr("l", "d"))}}
	if diff := cmp.Diff(want, records); diff != "" || faults != nil {
		t.Error(faults, diff)
	}
}

func TestABadRecordIsReportedAndReadingGoesOn(t *testing.T) {
	const good = "dn: cn=good\ncn: good\n"
	for bad, want := range map[string]string{
		"cn: secret":                                                   `line 4: a record must start with "dn:"`,
		"dn: cn=a":                                                     "line 4: the entry has no attributes",
		"dn: cn=a\nsecret":                                             `line 5: expected "name: value"`,
		"dn: cn=a\n\tcn: secret":                                       "line 5: the line is indented",
		"dn: cn=a\rcn: secret":                                         "line 4: a carriage return",
		"# note\rdn: cn=a\rcn: secret":                                 "line 4: a carriage return",
		"dn: cn=a\ncn:: secret!":                                       `line 5: the value after "::" is not base64`,
		"dn: cn=a\ncn:< file:///secret":                                "line 5: values are not fetched",
		"dn: cn=a\ncn: a\n b\nsn: secret\xe9":                          "line 7: the value is not UTF-8",
		"dn: cn=a\ncn: a\ndn: cn=b\ncn: b":                             `line 6: a second "dn:"`,
		"dn: cn=a\ncn: a\n-":                                           `line 6: "-" belongs`,
		"dn: cn=a\ncn: a\nchangetype: delete":                          `line 6: "changetype:" must come`,
		"dn: cn=a\nchangetype: secret":                                 "line 5: changetype must be",
		"dn: cn=a\nchangetype: delete\ncn: a":                          "line 6: nothing may follow",
		"dn: cn=a\ncontrol: x\nchangetype: delete":                     `line 5: expected "control: OID"`,
		"dn: cn=a\nchangetype: modify\ncn: secret":                     `line 6: expected "add:"`,
		"dn: cn=a\nchangetype: modify\nadd: l\no: a":                   "line 7: expected a value of l",
		"dn: cn=a\nchangetype: modrdn\nnewrdn: cn=b":                   "line 4: a rename takes",
		"dn: cn=a\nchangetype: moddn\nnewrdn: cn=b\ndeleteoldrdn: yes": "line 7: deleteoldrdn must be 0 or 1",
		"version: 2":                                                   "line 4: only LDIF version 1",
		"search: 2\nresult: 4 Size limit exceeded":                     "line 5: the search that wrote this file",
	} {
		r := ldif.NewReader(strings.NewReader(good + "\n" + bad + "\n\n" + good))
		_, err := r.Next()
		testenv.Must(t, err)
		record, err := r.Next()
		if err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: %v; want %q", bad, err, want)
		}
		if record.Op != nil || record.Line != 4 || record.Raw != bad+"\n" {
			t.Errorf("%q: the record is %+v", bad, record)
		}
		if record, err := r.Next(); err != nil || record.Raw != good {
			t.Errorf("after %q: %+v, %v", bad, record, err)
		}
	}
}

func TestAnOversizedRecordIsSkipped(t *testing.T) {
	records, faults := readAll(t, "dn: cn=a\ncn: "+strings.Repeat("x", ldif.MaxRecordSize)+"\nsn: a\n\ndn: cn=b\ncn: b\n")
	if len(faults) != 1 || !strings.Contains(faults[0], "line 1: the record is larger than the limit of 32 MiB") || len(records) != 1 || records[0].Line != 5 {
		t.Errorf("%q, %+v", faults, records)
	}
}

func TestAFailedReadNeverYieldsHalfARecord(t *testing.T) {
	broken := errors.New("disk fault")
	for _, text := range []string{"", "d", "dn: cn=a\ncn: a\n", "dn: cn=a\ncn: a\n \n"} {
		r := ldif.NewReader(io.MultiReader(strings.NewReader(text), iotest.ErrReader(broken)))
		for range 2 {
			if record, err := r.Next(); !errors.Is(err, broken) {
				t.Errorf("%q: %+v, %v", text, record, err)
			}
		}
	}
}

func TestDamagedUTF16IsAnError(t *testing.T) {
	start := utf16(t, unicode.LittleEndian, unicode.UseBOM, "dn: cn=a\ncn: a")
	for _, damage := range []string{"b", "\x00\xd8b\x00"} {
		if records, faults := readAll(t, start+damage); len(records) != 0 || len(faults) != 1 {
			t.Errorf("%q: %+v, %q", damage, records, faults)
		}
	}
}

func TestWhatOpenLDAPsToolsPrint(t *testing.T) {
	want := []*ldapwire.AddRequest{
		entry("ou=Été,dc=udr", attr("objectClass", "organizationalUnit"), attr("ou", "Été"), attr("description", " a", "b\nc")),
		entry("ou=long,dc=udr", attr("objectClass", "organizationalUnit"), attr("ou", "long"), attr("description", strings.Repeat("a b ", 60)+"c")),
	}
	var seed strings.Builder
	for _, e := range want {
		testenv.Must(t, ldif.NewWriter(&seed).WriteEntry(e.DN, e.Attributes))
	}
	server := testenv.StartSlapd(t, testenv.SlapdOptions{LDIF: seed.String()})
	for _, options := range []string{"", "-L", "-LL", "-LLL", "-E pr=1/noprompt", "-LLL -E pr=1/noprompt", "-o ldif-wrap=20"} {
		args := append(strings.Fields(options), "-x", "-H", server.URL, "-b", testenv.Suffix, "(ou=*)")
		output, err := exec.Command(testenv.Program(t, "ldapsearch"), args...).Output()
		testenv.Must(t, err)
		records, faults := readAll(t, string(output))
		var got []*ldapwire.AddRequest
		for _, record := range records {
			got = append(got, record.Op.(*ldapwire.AddRequest))
		}
		if diff := cmp.Diff(want, got); diff != "" || faults != nil {
			t.Errorf("ldapsearch %s: %q\n%s\n%s", options, faults, diff, output)
		}
	}
}
