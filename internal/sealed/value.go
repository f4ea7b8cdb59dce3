package sealed

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
)

const (
	marker   = "{AES256GCM}"
	overhead = 12 + 16 // the nonce and the tag
)

// IsSealed reports whether value has the sealed form. It needs no key, and so
// cannot tell whether the value would open.
func IsSealed(value string) bool {
	_, _, ok := parse(value)
	return ok
}

// IsMarked reports whether value starts as a sealed one does. One that is marked and
// not sealed has been damaged.
func IsMarked(value string) bool {
	return strings.HasPrefix(value, marker)
}

func parse(value string) (keyID string, box []byte, ok bool) {
	rest, marked := strings.CutPrefix(value, marker)
	keyID, encoded, _ := strings.Cut(rest, ":")
	if !marked || !validKeyID(keyID) {
		return "", nil, false
	}
	box, err := base64.StdEncoding.Strict().DecodeString(encoded)
	return keyID, box, err == nil && len(box) >= overhead
}

func header(keyID string) string {
	return marker + keyID + ":"
}

// Seal encrypts a value under the current key, with a random nonce.
func (k *Keyring) Seal(value string) string {
	head := header(k.current)
	return head + base64.StdEncoding.EncodeToString(k.keys[k.current].Seal(nil, nil, []byte(value), []byte(head)))
}

// Open decrypts a value under the key that it names.
func (k *Keyring) Open(value string) (string, error) {
	keyID, box, ok := parse(value)
	if !ok {
		return "", errors.New("the value is not sealed")
	}
	key := k.keys[keyID]
	if key == nil {
		return "", fmt.Errorf("the value is sealed under the key %q, which is not in the key file", keyID)
	}
	plain, err := key.Open(nil, nil, box, []byte(header(keyID)))
	if err != nil {
		return "", fmt.Errorf("the value does not open under the key %q: it is damaged, or the key has changed", keyID)
	}
	return string(plain), nil
}
