package verify

import (
	"iter"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// longestAliasChain is the most aliases that a search follows.
const longestAliasChain = 15

func (c *checker) entries() error {
	expected := map[string]uint64{}
	var above []*store.Entry // in key order, an entry's ancestors have all come before it
	err := each(c, c.withTargets(c.from.Subtree("", "")), func(e *store.Entry) error {
		c.Entries++
		for len(above) > 0 && !strings.HasPrefix(e.Key, above[len(above)-1].Key) {
			above = above[:len(above)-1]
		}
		var parent *store.Entry
		if n := len(above); n > 0 && above[n-1].Key == schema.ParentKey(e.Key) {
			parent = above[n-1]
		}
		above = append(above, e)
		for _, t := range c.Catalog.Terms(e) {
			expected[t.Index] += c.hash(store.Posting{Value: t.Value, Key: e.Key})
		}
		c.content(e)
		if err := c.alias(e); err != nil {
			return err
		}
		return c.place(e, parent)
	})
	if err == nil {
		c.expected = expected
	}
	return err
}

// withTargets has a remote store fetch the targets of many aliases in one round trip.
func (c *checker) withTargets(entries iter.Seq2[*store.Entry, error]) iter.Seq2[*store.Entry, error] {
	if !store.IsRemote(c.from) {
		return entries
	}
	const mostAhead = 256
	return func(yield func(*store.Entry, error) bool) {
		var ahead []*store.Entry
		var targets []string
		flush := func() bool {
			store.Expect(c.from, targets)
			stopped := slices.ContainsFunc(ahead, func(e *store.Entry) bool { return !yield(e, nil) })
			ahead, targets = ahead[:0], targets[:0]
			return !stopped
		}
		for e, err := range entries {
			if err != nil {
				_ = flush() && yield(nil, err)
				return
			}
			target, isAlias := index.AliasTarget(c.Catalog.Model.Schema, e)
			if ahead = append(ahead, e); isAlias {
				targets = append(targets, target.Key())
			}
			if (!isAlias || len(ahead) == mostAhead) && !flush() {
				return
			}
		}
		flush()
	}
}

// content checks an entry by itself.
func (c *checker) content(e *store.Entry) {
	dn, err := c.rules.Schema.ParseDN(e.DN)
	if err == nil {
		if dn.Key() != e.Key {
			c.fault("entry %q: it is stored under the key %q, where its name does not lead", e.DN, e.Key)
		}
		_, err = c.rules.Schema.CheckStored(dn, e.Attributes)
	}
	if err != nil {
		c.fault("entry %q: against the schema: %v", e.DN, err)
	}
	if e.Values("entryUUID") == nil {
		c.fault("entry %q: it has no entryUUID", e.DN)
	}
	for _, a := range e.Attributes {
		c.encryptedValues(e, a)
	}
}

// alias warns of an alias that leads to no entry. LDAP allows one (RFC 4512 §2.6), but
// its identity is lost to its subscriber, and would go to the next entry of that name.
func (c *checker) alias(e *store.Entry) (err error) {
	for next, hops := e, 0; ; hops++ {
		target, isAlias := index.AliasTarget(c.Catalog.Model.Schema, next)
		if !isAlias {
			return nil
		}
		if hops == longestAliasChain {
			c.warn("alias %q: it leads into a loop, or through more than %d aliases", e.DN, hops)
			return nil
		}
		if next, err = c.from.Get(target.Key()); err != nil {
			return err
		}
		if next == nil {
			c.warn("alias %q: it leads to %q, which does not exist", e.DN, target)
			return nil
		}
	}
}

// place checks an entry against its parent, which may be nil, and its subscriber.
func (c *checker) place(e, parent *store.Entry) error {
	switch {
	case e.Parent != schema.ParentKey(e.Key):
		c.fault("entry %q: it is recorded as a child of the key %q", e.DN, e.Parent)
	case !strings.HasPrefix(e.Key, c.Suffix.Key()):
		c.fault("entry %q: it lies outside the suffix %s", e.DN, c.Suffix)
	case parent == nil && e.Key != c.Suffix.Key():
		c.fault("entry %q: its parent is missing", e.DN)
	case parent != nil && index.IsAlias(c.Catalog.Model.Schema, parent):
		c.fault("entry %q: its parent is an alias", e.DN)
	case c.Settled:
		want, err := c.SubscriberOf(e, parent)
		if err == nil && want != e.Subscriber {
			c.fault("entry %q: its subscriber is recorded as %q, and should be %q", e.DN, e.Subscriber, want)
		}
		return err
	}
	return nil
}
