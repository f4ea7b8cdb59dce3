package backup

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A posting is a line of an index. Its entry has only a key, until it is completed.
type posting struct {
	term  store.Term
	entry *store.Entry
}

// complete adds what a shared store keeps with each posting and a backup
// does not: the entry's subscriber, and whether it holds a unique value.
func (r *Reader) complete(from store.Reader, postings []*posting) error {
	indexes, err := index.List(from)
	if err != nil {
		return err
	}
	var keys []string
	for _, p := range postings {
		keys = append(keys, p.entry.Key)
	}
	subscribers, err := store.SubscribersOf(from, keys)
	if err != nil {
		return err
	}
	var claims []*posting
	var unsure []string
	for i, p := range postings {
		p.entry.Subscriber = subscribers[i]
		// Only an alias lies outside its subscriber, and no root is one.
		unique := slices.ContainsFunc(indexes, func(x index.Listing) bool { return x.Unique && x.Name == p.term.Index })
		if unique && strings.HasPrefix(p.entry.Key, p.entry.Subscriber) {
			if claims = append(claims, p); p.entry.Key != p.entry.Subscriber {
				unsure = append(unsure, p.entry.Key)
			}
		}
	}
	store.Expect(from, unsure)
	for _, p := range claims {
		e := p.entry
		if e.Key != e.Subscriber {
			if e, err = from.Get(e.Key); err != nil {
				return err
			}
		}
		// The postings of a value come together. A damaged store, which is for verify to
		// report, may have two holders, or lack the entry.
		if e != nil && e.Values("aliasedObjectName") == nil && p.term != r.lastHeld {
			r.lastHeld = p.term
			p.term.Unique = true
		}
	}
	return nil
}
