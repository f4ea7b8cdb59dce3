package embedded

import (
	"hash/maphash"
	"math/bits"

	"github.com/cockroachdb/pebble/v2"
)

// A keyFilter knows the key of every entry and the term of every posting that the store has
// had since it was opened. When it is overfull it only says "perhaps" more often. An empty one
// always does. It belongs to the committer.
//
// It is a Bloom filter that keeps all the bits of a key in one word. The filter is far larger
// than the processor's cache, so each word that is touched costs more than the hash.
type keyFilter struct {
	seed  maphash.Seed
	words []uint64
}

func newKeyFilter(db *pebble.DB, bytes int64) (keyFilter, error) {
	f, r := keyFilter{maphash.MakeSeed(), make([]uint64, bytes/8)}, reader{from: db}
	for it, err := range r.scan([]byte{spaceEntry}, nil, (*pebble.Iterator).Next) {
		if err != nil {
			return f, err
		}
		f.note(it.Key())
	}
	for it, err := range r.scan([]byte{spacePosting}, nil, (*pebble.Iterator).Next) {
		if err != nil {
			return f, err
		}
		f.note(termOfPosting(it.Key()))
	}
	return f, nil
}

func (f keyFilter) inUse() bool { return len(f.words) > 0 }

// place takes the word from the high bits of the key's hash, and three bits in it from the low ones.
func (f keyFilter) place(key []byte) (word *uint64, mask uint64) {
	h := maphash.Bytes(f.seed, key)
	i, _ := bits.Mul64(h, uint64(len(f.words)))
	return &f.words[i], 1<<(h&63) | 1<<(h>>6&63) | 1<<(h>>12&63)
}

func (f keyFilter) note(key []byte) {
	if f.inUse() {
		word, mask := f.place(key)
		*word |= mask
	}
}

func (f keyFilter) lacks(key []byte) bool {
	if !f.inUse() {
		return false
	}
	word, mask := f.place(key)
	return *word&mask != mask
}
