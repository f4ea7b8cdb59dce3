package index

import (
	"fmt"
	"iter"
	"strings"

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

// Members returns up to limit of the entries of the subscriber with that key: its subtree, and then the
// aliases that lead into it.
func Members(from store.Reader, subscriber string, limit int) (entries []*store.Entry, err error) {
	for e, err := range from.Subtree(subscriber, "") {
		if err != nil || len(entries) == limit {
			return entries, err
		}
		entries = append(entries, e)
	}
	for done := 0; done < len(entries); {
		var queries []store.Query
		for _, target := range entries[done:] {
			queries = append(queries, AliasesTo(target.Key))
		}
		done = len(entries)
		store.Expect(from, nil, queries...)
		for _, q := range queries {
			for alias, err := range Entries(from, q) {
				if err != nil || len(entries) == limit {
					return entries, err
				}
				if alias.Subscriber == subscriber && !strings.HasPrefix(alias.Key, subscriber) {
					entries = append(entries, alias)
				}
			}
		}
	}
	return entries, nil
}
