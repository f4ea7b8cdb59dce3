package sealed

import (
	"strings"
	"testing"
)

const (
	oldKey = "2026a 000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f\n"
	newKey = "2026b ff0102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f\r\n"

	// The test vector of docs/reference/formats.md, made with OpenSSL's AES-GCM.
	vector = "{AES256GCM}2026a:oKGio6Slpqeoqaqr0i5JT3CoZ4cAVL7qZU75uBHNbHai1nAJ+TwVvh6dF2KE6CwyLAkRiKM7asATMWdv"
	plain  = "465b5ce8b199b49faa5f0a2ee238a6bc"
)

func keyring(t *testing.T, text string) *Keyring {
	t.Helper()
	k, err := ParseKeyring(text)
	if err != nil {
		t.Fatal(err)
	}
	return k
}

func TestTheLastKeySealsAndEveryKeyOpens(t *testing.T) {
	k := keyring(t, "\ufeff# keys\n"+oldKey+"\n"+newKey)
	sealed := k.Seal(plain)
	if !strings.HasPrefix(sealed, "{AES256GCM}2026b:") || sealed == k.Seal(plain) {
		t.Errorf("sealed as %s, and it must differ each time", sealed)
	}
	for _, value := range []string{vector, sealed} {
		if got, err := k.Open(value); got != plain || err != nil || !IsSealed(value) {
			t.Errorf("%s opens as %q, %v", value, got, err)
		}
	}
	if _, err := keyring(t, oldKey).Open(sealed); err == nil || !strings.Contains(err.Error(), "2026b") {
		t.Errorf("with the key missing: %v", err)
	}
}

func TestAChangedValueDoesNotOpen(t *testing.T) {
	k := keyring(t, oldKey+strings.Replace(oldKey, "2026a", "2026b", 1))
	for i := range len(vector) {
		changed := []byte(vector)
		changed[i] ^= 3 // in the key ID, this names the same key under its other ID
		if got, err := k.Open(string(changed)); err == nil {
			t.Errorf("%s opens as %q", changed, got)
		}
	}
}

func TestTheFormCheckRefusesClearValues(t *testing.T) {
	for _, value := range []string{"", plain, "{AES256GCM}", "{AES256GCM}k:" + plain, "{AES256GCM}:" + plain + plain, vector + "!"} {
		if IsSealed(value) {
			t.Errorf("%q passes", value)
		}
	}
}

func TestABadKeyFileIsRefusedWithoutQuotingIt(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing\n":      "no key",
		oldKey + oldKey:    "line 2: an earlier line",
		oldKey[6:]:         "line 1: write a key ID",
		"\n" + oldKey[:40]: "line 2: a key is 64 hex digits",
		"a:b" + oldKey[5:]: "line 1: write a key ID",
	} {
		if _, err := ParseKeyring(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "0102") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
