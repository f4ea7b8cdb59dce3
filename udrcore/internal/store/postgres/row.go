package postgres

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// maxSharedRow bounds the names and values of the entries that share a row, since
// a change of one rewrites them all. Those that do not fit get rows of their own.
const maxSharedRow = 8 << 10

// A row is one of udgate_directory as it was read. Its first entry has its key, and
// any others lie below that one.
type row struct {
	key     string
	version int64
	owner   string
	// encoded is nil if the row is too large to be fetched unasked. It has one entry then.
	encoded []byte
	entries []*store.Entry // once they are decoded
}

// decoded returns the entries of a row that has been fetched whole.
func (r *row) decoded() (_ []*store.Entry, err error) {
	if r.entries == nil {
		r.entries, err = decodeRow(r.key, r.owner, r.encoded)
	}
	return r.entries, err
}

// holds reports whether the entry with that key lies in r.
func (r *row) holds(key string) (bool, error) {
	if key == r.key || !isShared(r.encoded) {
		return key == r.key, nil
	}
	entries, err := r.decoded()
	return entryWith(key, entries) != nil, err
}

// mayBeSubscriber reports whether entries below r could be added to it.
func (r *row) mayBeSubscriber() bool {
	return r.encoded == nil || isSubscribers(r.encoded)
}

func entryWith(key string, sorted []*store.Entry) *store.Entry {
	if i, found := slices.BinarySearchFunc(sorted, key, func(e *store.Entry, key string) int { return strings.Compare(e.Key, key) }); found {
		return sorted[i]
	}
	return nil
}

func byKey(a, b *store.Entry) int { return strings.Compare(a.Key, b.Key) }

// liesInSubscriber reports whether e is below the root entry of its subscriber.
func liesInSubscriber(e *store.Entry) bool {
	return e.Subscriber != "" && e.Subscriber != e.Key && strings.HasPrefix(e.Key, e.Subscriber)
}

// ownerOf returns the key of e's subscriber if e lies outside it, as an alias does.
func ownerOf(e *store.Entry) string {
	if strings.HasPrefix(e.Key, e.Subscriber) {
		return ""
	}
	return e.Subscriber
}

// distributionOf is what udgate_distribution makes of e's subscriber.
func distributionOf(e *store.Entry) int32 {
	sum := sha256.Sum256([]byte(cmp.Or(e.Subscriber, e.Key)))
	return int32(binary.BigEndian.Uint32(sum[:]))
}

// sizeOf is no less than what e takes in a row.
func sizeOf(e *store.Entry) int {
	const framing = 4
	size := len(e.Key) + len(e.Subscriber) + len(e.DN) + 6*framing
	for _, a := range e.Attributes {
		size += len(a.Type) + 2*framing
		for _, value := range a.Values {
			size += len(value) + framing
		}
	}
	return size
}
