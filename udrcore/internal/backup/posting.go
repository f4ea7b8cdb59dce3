package backup

import (
	"slices"

	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A posting is a line of an index. Its entry has only a key, until it is completed.
type posting struct {
	term  store.Term
	entry *store.Entry
}

// completePostings adds what a shared store keeps with each posting and a backup
// does not: the entry's subscriber, and whether it holds a unique value.
func (r *Reader) completePostings(from store.Reader) error {
	indexes, err := index.List(from)
	if err != nil {
		return err
	}
	var keys []string
	for _, p := range r.postings {
		keys = append(keys, p.entry.Key)
	}
	store.Expect(from, keys)
	for _, p := range r.postings {
		e, err := from.Get(p.entry.Key)
		if err != nil {
			return err
		}
		if e == nil {
			continue // the store was damaged, which is for verify to report
		}
		p.entry.Subscriber = e.Subscriber
		unique := slices.ContainsFunc(indexes, func(x index.Listing) bool { return x.Unique && x.Name == p.term.Index })
		// The postings of a value come together, and a damaged store may have two holders.
		if unique && e.Values("aliasedObjectName") == nil && p.term != r.lastHeld {
			r.lastHeld = p.term
			p.term.Unique = true
		}
	}
	return nil
}
