package index

import (
	"fmt"
	"iter"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// Entries yields the entry of each posting that q selects.
func Entries(r store.Reader, q store.Query) iter.Seq2[*store.Entry, error] {
	return func(yield func(*store.Entry, error) bool) {
		for p, err := range r.Lookup(q) {
			var e *store.Entry
			if err == nil {
				e, err = Follow(r, p)
			}
			if !yield(e, err) || err != nil {
				return
			}
		}
	}
}

// Follow returns the entry that a posting leads to.
func Follow(r store.Reader, p store.Posting) (*store.Entry, error) {
	e, err := r.Get(p.Key)
	if e == nil && err == nil {
		err = fmt.Errorf("an index is damaged: it lists the key %q, which no entry has", p.Key)
	}
	return e, err
}
