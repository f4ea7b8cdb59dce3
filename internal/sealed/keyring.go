package sealed

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A Keyring holds the keys of a key file. It is safe for concurrent use.
type Keyring struct {
	keys    map[string]cipher.AEAD
	current string
}

// ParseKeyring reads a key file: on each line an ID and 64 hex digits, or a
// comment that starts with "#". The last key seals, and all of them open. An
// error gives a line's number, and nothing of its text.
func ParseKeyring(text string) (*Keyring, error) {
	k := &Keyring{keys: map[string]cipher.AEAD{}}
	for i, line := range strings.Split(strings.TrimPrefix(text, "\ufeff"), "\n") {
		fields := strings.Fields(line)
		if len(fields) == 0 || strings.HasPrefix(fields[0], "#") {
			continue
		}
		if err := k.add(fields); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	if k.current == "" {
		return nil, errors.New("it holds no key")
	}
	return k, nil
}

// IDs returns the IDs of the keys, in order.
func (k *Keyring) IDs() []string { return slices.Sorted(maps.Keys(k.keys)) }

// KeyID returns the ID of the key that a value names, if the value has the sealed form.
func KeyID(value string) (id string, ok bool) {
	id, _, ok = parse(value)
	return id, ok
}

// Current returns the ID of the key that seals.
func (k *Keyring) Current() string {
	return k.current
}

func (k *Keyring) add(fields []string) error {
	if len(fields) != 2 || !validKeyID(fields[0]) {
		return errors.New("write a key ID of up to 32 letters, digits, dots, dashes or underscores, then a space, then the key")
	}
	id := fields[0]
	if k.keys[id] != nil {
		return errors.New("an earlier line has the same key ID")
	}
	key, err := hex.DecodeString(fields[1])
	if err != nil || len(key) != 32 {
		return errors.New("a key is 64 hex digits: make one with `openssl rand -hex 32`")
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return err
	}
	k.current = id
	k.keys[id], err = cipher.NewGCMWithRandomNonce(block)
	return err
}

func validKeyID(id string) bool {
	const allowed = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-"
	return id != "" && len(id) <= 32 && strings.Trim(id, allowed) == ""
}
