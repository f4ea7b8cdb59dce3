package schema

import (
	"crypto/sha256"
	"fmt"
	"math/big"
	"strings"
	"testing"
	"time"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
	"pgregory.net/rapid"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// Indexes hold these bytes: a change to one strands existing data.
func TestNormalFormsNeverChange(t *testing.T) {
	for _, c := range []struct{ attribute, value, want string }{
		{"cn", "  Big   BOX ", "big box"},
		{"cn", "   ", " "},
		{"cn", "Stra\u00dfe\u00a0\u2121\u00ad", "strasse tel"},
		{"cn", "\uab70\u13a0", "\u13a0\u13a0"},
		{"exact", " A\ufb01  E\u0301", "Afi É"},
		{"mail", "A@Example.ORG", "a@example.org"},
		{"msisdn", "1 555 0100", "15550100"},
		{"telephoneNumber", "+1 555-0100 X", "+15550100x"},
		{"postalAddress", `A  1 $ B\24`, "a 1\nb$"},
		{"sqn", "-12", "-12"},
		{"when", "20260102030405.500+0130", "20260102013405.5"},
		{"when", "2026010203.2501Z", "20260102031500.36"},
		{"when", "20170101005960+0100", "20161231235960"},
		{"id", strings.ToUpper(someUUID), someUUID},
		{"objectClass", "PERSON", "2.5.6.6"},
		{"member", "CN=A, DC=B", "dc=b,cn=a,"},
		{"uniqueMember", "CN=A#'01'B", "cn=a,#'01'B"},
		{"attributeTypes", "( 2.5.4.3 NAME 'cn' )", "2.5.4.3"},
		{"authKey", " A\xff", " A\xff"},
		{"jpegPhoto", " A\xff", " A\xff"},
	} {
		if got, err := testSchema(t).Attribute(c.attribute).Normalize(c.value); err != nil || got != c.want {
			t.Errorf("%s: %q is %q, %v; want %q", c.attribute, c.value, got, err, c.want)
		}
	}
}

// The digest stands guard over updates of Go and x/text. It covers blocks in
// which Unicode has nothing left to assign.
func TestUnicodeTablesKeepTheirAnswers(t *testing.T) {
	if norm.Version < unicode.Version || cases.UnicodeVersion < unicode.Version {
		t.Errorf("x/text does not know Unicode %s, so it cannot normalise all that is let through; update it", unicode.Version)
	}
	digest := sha256.New()
	for _, block := range [][2]rune{{0, 0x36F}, {0x400, 0x52F}, {0x1E00, 0x1EFF}, {0x2100, 0x217F}, {0x3300, 0x33FF}} {
		for r := block[0]; r <= block[1]; r++ {
			folded, _ := prepareCaseIgnore(string(r), 0)
			exact, _ := prepareCaseExact(string(r), 0)
			fmt.Fprintln(digest, folded, exact)
		}
	}
	if got := fmt.Sprintf("%.8x", digest.Sum(nil)); got != "c26e7f9709659599" {
		t.Errorf("normal forms have changed: digest %s", got)
	}
}

func TestEveryCharacterFoldsOnceAndForAll(t *testing.T) {
	for r := rune(0); r < 0x20000; r++ {
		once, ok := prepareCaseIgnore(string(r), 0)
		if twice, _ := prepareCaseIgnore(once, 0); ok && twice != once {
			t.Errorf("%U folds to %+q, and that to %+q", r, once, twice)
		}
		if other, _ := prepareCaseIgnore(string(unicode.SimpleFold(r)), 0); ok && other != once {
			t.Errorf("%U folds to %+q, but its other case to %+q", r, once, other)
		}
	}
}

func TestIntegersAndTimesSortByValue(t *testing.T) {
	testenv.SeedRapid(t)
	integers, times := Builtin().Rule("integerOrderingMatch"), Builtin().Rule("generalizedTimeOrderingMatch")
	instants := rapid.Custom(func(t *rapid.T) time.Time {
		zone := time.FixedZone("", 60*rapid.IntRange(-720, 720).Draw(t, "zone"))
		return time.UnixMilli(rapid.Int64Range(0, 4e12).Draw(t, "milliseconds")).In(zone)
	})
	rapid.Check(t, func(t *rapid.T) {
		a, b := big.NewInt(rapid.Int64().Draw(t, "a")), big.NewInt(rapid.Int64().Draw(t, "b"))
		if got := integers.Compare(a.String(), b.String()); got != a.Cmp(b) {
			t.Fatalf("%v against %v is %d", a, b, got)
		}
		x, y := instants.Draw(t, "x"), instants.Draw(t, "y")
		normalX, _ := times.Normalize(x.Format("20060102150405.000Z0700"))
		normalY, _ := times.Normalize(y.Format("20060102150405.999Z0700"))
		if got := times.Compare(normalX, normalY); got != x.Compare(y) {
			t.Fatalf("%q against %q is %d", normalX, normalY, got)
		}
	})
}
