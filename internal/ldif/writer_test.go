package ldif_test

import (
	"strings"
	"testing"

	goldif "github.com/go-ldap/ldif"
	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func TestLongLinesAreFoldedAndUnsafeValuesEncoded(t *testing.T) {
	var out strings.Builder
	long := strings.Repeat("x", 72)
	testenv.Must(t, ldif.NewWriter(&out).WriteEntry("cn=é", []ldapwire.Attribute{attr("cn", long, long+"y", "", ":a", "a ", "a\nsn: b")}))
	want := "dn:: Y249w6k=\ncn: " + long + "\ncn: " + long + "\n y\ncn:\ncn:: OmE=\ncn:: YSA=\ncn:: YQpzbjogYg==\n\n"
	if diff := cmp.Diff(want, out.String()); diff != "" {
		t.Error(diff)
	}
}

func TestWhatLDIFCannotHoldIsNotWritten(t *testing.T) {
	var out strings.Builder
	w := ldif.NewWriter(&out)
	for name, err := range map[string]error{
		"name with a newline": w.WriteEntry("cn=a", []ldapwire.Attribute{attr("cn: a\nsn", "b")}),
		"attribute named dn":  w.WriteEntry("cn=a", []ldapwire.Attribute{attr("DN", "cn=b")}),
		"entry as a deletion": w.WriteEntry("cn=a", []ldapwire.Attribute{attr("changeType", "delete")}),
		"control type":        w.WriteChange(&ldapwire.DeleteRequest{}, []ldapwire.Control{{Type: "1\n2"}}),
		"modify operation":    w.WriteChange(&ldapwire.ModifyRequest{Changes: []ldapwire.Change{{Operation: 9}}}, nil),
		"search":              w.WriteChange(&ldapwire.SearchRequest{}, nil),
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	testenv.Must(t, w.WriteChange(&ldapwire.DeleteRequest{DN: "cn=a"}, nil))
	if out.String() != "dn: cn=a\nchangetype: delete\n\n" {
		t.Errorf("wrote %q", out.String())
	}
}

func TestBothReadersGetBackWhatWasWritten(t *testing.T) {
	testenv.SeedRapid(t)
	pieces := rapid.SampledFrom([]string{"a", " ", "   ", ":", "<", "#", "\n", "\r", "\xff", "é", "dn: ", strings.Repeat("x", 35)})
	value := rapid.Map(rapid.SliceOfN(pieces, 1, 8), func(s []string) string { return strings.Join(s, "") })
	rapid.Check(t, func(r *rapid.T) {
		want := entry(value.Draw(r, "dn"), attr("cn", rapid.SliceOfN(value, 1, 4).Draw(r, "values")...))
		var out strings.Builder
		testenv.Must(t, ldif.NewWriter(&out).WriteEntry(want.DN, want.Attributes))

		records, faults := readAll(t, out.String())
		if diff := cmp.Diff([]ldif.Record{{Line: 1, Op: want}}, records); diff != "" {
			r.Fatal(faults, diff)
		}
		parsed, err := goldif.Parse(out.String())
		if err != nil {
			r.Fatal(err)
		}
		theirs := parsed.Entries[0].Entry
		if diff := cmp.Diff(want, entry(theirs.DN, attr("cn", theirs.GetAttributeValues("cn")...))); diff != "" {
			r.Fatal(diff)
		}
	})
}

func FuzzReader(f *testing.F) {
	f.Add(sample)
	f.Add("dn: cn=a\ncontrol: 1.2 false:\nchangetype: add\ncn: a\n")
	f.Fuzz(func(t *testing.T, text string) {
		records, _ := readAll(t, text)
		for _, want := range records {
			var out strings.Builder
			testenv.Must(t, ldif.NewWriter(&out).WriteChange(want.Op, want.Controls))
			again, faults := readAll(t, out.String())
			want.Line = 1
			if diff := cmp.Diff([]ldif.Record{want}, again); diff != "" {
				t.Fatal(faults, diff)
			}
		}
	})
}
