// Package scratch is a sorted map on disk, for a command that must remember something of
// each subscriber in memory that does not grow. Its values are encrypted under a key that
// only the process has, so a SIM's key is never on disk in the clear, even after a kill.
package scratch

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"fmt"
	"os"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
)

// A Map is safe for concurrent use.
type Map struct {
	folder string
	db     *pebble.DB
	cipher cipher.AEAD
}

// quiet leaves out Pebble's commentary.
type quiet struct{ pebble.Logger }

func (quiet) Infof(string, ...any) {}

// New makes an empty map in the system's temporary folder.
func New() (m *Map, err error) {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // it never fails
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	m = &Map{}
	if m.cipher, err = cipher.NewGCMWithRandomNonce(block); err != nil {
		return nil, err
	}
	if m.folder, err = os.MkdirTemp("", "udgate-scratch-"); err != nil {
		return nil, explain(err)
	}
	// Pebble takes its memory tables out of the cache, which must have room left for the filters.
	options := &pebble.Options{CacheSize: 8 << 20, MemTableSize: 1 << 20, DisableWAL: true, Logger: quiet{pebble.DefaultLogger}}
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	if m.db, err = pebble.Open(m.folder, options); err != nil {
		return nil, errors.Join(explain(err), os.RemoveAll(m.folder))
	}
	return m, nil
}

func explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("using a temporary folder, which TMPDIR places: %w", err)
}

// Put adds or replaces a value.
func (m *Map) Put(key, value string) error {
	return explain(m.db.Set([]byte(key), m.cipher.Seal(nil, nil, []byte(value), nil), pebble.NoSync))
}

// Get returns a value, and whether there is one.
func (m *Map) Get(key string) (string, bool, error) {
	stored, closer, err := m.db.Get([]byte(key))
	if errors.Is(err, pebble.ErrNotFound) {
		return "", false, nil
	} else if err != nil {
		return "", false, explain(err)
	}
	defer closer.Close()
	value, err := m.cipher.Open(nil, nil, stored, nil)
	return string(value), true, explain(err)
}

// Add uses the map as a set, and reports whether key is new to it.
func (m *Map) Add(key string) (bool, error) {
	if _, found, err := m.Get(key); found || err != nil {
		return false, err
	}
	return true, m.Put(key, "")
}

// Each visits the values in the order of their keys, until visit returns false.
func (m *Map) Each(visit func(key, value string) bool) error {
	items, err := m.db.NewIter(nil)
	if err != nil {
		return explain(err)
	}
	for items.First(); items.Valid(); items.Next() {
		var value []byte
		if value, err = m.cipher.Open(nil, nil, items.Value(), nil); err != nil || !visit(string(items.Key()), string(value)) {
			break
		}
	}
	return explain(errors.Join(err, items.Close()))
}

// Close removes the map from the disk.
func (m *Map) Close() error {
	return explain(errors.Join(m.db.Close(), os.RemoveAll(m.folder)))
}
