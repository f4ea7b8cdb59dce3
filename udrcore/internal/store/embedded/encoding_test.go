package embedded

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/store"
)

var sample = &store.Entry{Key: "a/b/", Parent: "a/", Subscriber: "a/b/", DN: "cn=b", Attributes: []ldapwire.Attribute{
	{Type: "objectClass", Values: []string{"top"}},
	{Type: "cn", Values: []string{"b", "c"}},
}}

const sampleRecord = "\x02\x04\x00\x04cn=b\x02\x03" + "\x01\x01\x03top" + "\x00\x02cn\x02\x01b\x01c"

func TestEncodingIsThatOfFormatOne(t *testing.T) {
	if got := string(appendEntry(nil, sample)); got != sampleRecord {
		t.Errorf("encoded as %q, want %q", got, sampleRecord)
	}
	got, err := decodeEntry(sample.Key, sampleRecord)
	if diff := cmp.Diff(sample, got); err != nil || diff != "" {
		t.Errorf("decoded with %v (-want +got):\n%s", err, diff)
	}
}

func TestCutOrPaddedRecordIsAnError(t *testing.T) {
	for n := range len(sampleRecord) + 2 {
		record := (sampleRecord + "x")[:n]
		if _, err := decodeEntry(sample.Key, record); (err == nil) != (record == sampleRecord) {
			t.Errorf("record %q: %v", record, err)
		}
	}
}
