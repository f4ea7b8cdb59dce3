package verify

import (
	"fmt"
	"hash/maphash"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/store"
)

func (c *checker) hash(p store.Posting) uint64 { return maphash.Comparable(c.seed, p) }

// indexes compares each index with the entries by a sum of hashes, which takes
// one scan. Only where the sums differ is every posting looked up, both ways.
func (c *checker) indexes() error {
	all, err := index.List(c.from)
	for _, x := range all {
		sum, err := c.scan(x)
		if err == nil && c.expected != nil && sum != c.expected[x.Name] {
			if err = c.findStray(x); err == nil && x.Complete {
				err = c.findMissing(x)
			}
		}
		if err != nil {
			return err
		}
	}
	return err
}

// scan returns the sum of an index, and checks on the way that it is unique.
func (c *checker) scan(x index.Listing) (sum uint64, err error) {
	var claim store.Posting // the one with this value whose entry may hold it
	err = each(c, c.from.Lookup(x.Postings()), func(p store.Posting) (err error) {
		sum += c.hash(p)
		if x.Unique && claim.Key != "" && claim.Value == p.Value {
			p, err = c.contest(x, claim, p)
		}
		claim = p
		return err
	})
	return sum, err
}

// contest returns which of two postings with one value has the claim to it.
func (c *checker) contest(x index.Listing, first, second store.Posting) (store.Posting, error) {
	holder, err := c.claimant(x, first)
	if holder == nil {
		return second, err
	}
	rival, err := c.claimant(x, second)
	if rival != nil {
		c.fault("index %s: %q and %q share a value that must be unique", x.Name, holder.DN, rival.DN)
	}
	return first, err
}

// claimant returns the entry of a posting, if it has the value and is no alias.
func (c *checker) claimant(x index.Listing, p store.Posting) (*store.Entry, error) {
	e, err := c.from.Get(p.Key)
	if e == nil || index.IsAlias(c.Catalog.Model.Schema, e) || !c.callsFor(e, x, p) {
		return nil, err
	}
	return e, nil
}

func (c *checker) callsFor(e *store.Entry, x index.Listing, p store.Posting) bool {
	return slices.Contains(c.Catalog.Terms(e), store.Term{Index: x.Name, Value: p.Value})
}

func (c *checker) findStray(x index.Listing) error {
	return each(c, c.from.Lookup(x.Postings()), func(p store.Posting) error {
		e, err := c.from.Get(p.Key)
		switch {
		case err != nil:
		case e == nil:
			c.fault("index %s: it lists the key %q, which no entry has", x.Name, p.Key)
		case !c.callsFor(e, x, p):
			c.fault("index %s: it lists %q under a value that the entry lacks", x.Name, e.DN)
		}
		return err
	})
}

func (c *checker) findMissing(x index.Listing) error {
	return each(c, c.from.Subtree("", ""), func(e *store.Entry) error {
		for _, t := range c.Catalog.Terms(e) {
			if t.Index != x.Name {
				continue
			}
			listed, err := c.lists(t, e.Key)
			if err != nil {
				return err
			}
			if !listed {
				c.fault("index %s: it lacks a value of %q", x.Name, e.DN)
			}
		}
		return nil
	})
}

func (c *checker) lists(t store.Term, key string) (bool, error) {
	for p, err := range c.from.Lookup(store.Query{Term: t, Under: key}) {
		return p.Key == key, err // the top of a subtree comes first
	}
	return false, nil
}

// newlyUnique lists the duplicates that would keep the next start from making an
// attribute unique.
func (c *checker) newlyUnique() error {
	change, err := c.Catalog.Model.Revise(model.Proposal{})
	if err != nil {
		return err
	}
	for _, t := range slices.Compact(c.unique) {
		d, err := index.Define(t, "equality")
		if err != nil {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
		d.Unique = true
		if c.Catalog.IsReady(d) && (!change.Rekeyed || change.From.Digest == "") {
			continue
		}
		_, err = index.Census(c.ctx, c.from, change.To, d, func(first, later string) {
			c.fault("%s is to be unique, and %q and %q share a value", t.Name, first, later)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
