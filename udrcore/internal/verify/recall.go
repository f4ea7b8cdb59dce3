package verify

import "github.com/udgate/udgate/udrcore/internal/store"

// A recalling reader answers a Get of the same key as the last from memory, since two checks
// follow each alias. Pebble's cache takes a block that is read twice for a hot one. Once all are
// hot, it walks through them all to evict one, and each read takes several times as long.
type recalling struct {
	store.Reader
	last *store.Entry
}

func (r *recalling) Get(key string) (_ *store.Entry, err error) {
	if r.last == nil || r.last.Key != key {
		r.last, err = r.Reader.Get(key)
	}
	return r.last, err
}
