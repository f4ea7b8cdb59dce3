package postgres

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// texts are of each kind that a row tells apart, and some that nearly are.
var texts = rapid.OneOf(
	rapid.SampledFrom(commonTexts), rapid.String(), rapid.StringMatching(`[a-c]{1,3}`),
	rapid.StringMatching(`[0-9a-fA-F]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`),
	rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) }),
)

func drawRow(t *rapid.T) (entries []*store.Entry) {
	const top = "dc=udr,imsi=1,"
	subscriber := rapid.SampledFrom([]string{"", top, "dc=udr,", "dc=udr,imsi=2,"}).Draw(t, "subscriber")
	for i := range rapid.IntRange(1, 4).Draw(t, "entries") {
		e := &store.Entry{Key: top, Parent: "dc=udr,", Subscriber: subscriber, DN: texts.Draw(t, "dn")}
		if i > 0 {
			e.Key, e.Parent = fmt.Sprintf("%sprofile=%d,", top, i), top
		}
		for range rapid.IntRange(0, 40).Draw(t, "attributes") {
			e.Attributes = append(e.Attributes, ldapwire.Attribute{Type: texts.Draw(t, "type"), Values: rapid.SliceOfN(texts, 0, 8).Draw(t, "values")})
		}
		entries = append(entries, e)
	}
	return entries
}

func TestARowGivesItsEntriesBackAndDamageNeverPanics(t *testing.T) {
	testenv.SeedRapid(t)
	rapid.Check(t, func(t *rapid.T) {
		entries := drawRow(t)
		key, owner, encoded := entries[0].Key, ownerOf(entries[0]), encodeRow(entries)
		got, err := decodeRow(key, owner, encoded)
		if diff := cmp.Diff(entries, got, cmpopts.EquateEmpty()); err != nil || diff != "" {
			t.Fatal(err, diff)
		}
		damaged := slices.Clone(encoded)
		damaged[rapid.IntRange(0, len(damaged)-1).Draw(t, "place")] = rapid.Byte().Draw(t, "byte")
		if _, err := decodeRow(key, owner, damaged); err != nil && !strings.Contains(err.Error(), "damaged") {
			t.Fatal(err)
		}
	})
}
