package directory

import (
	"cmp"
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// subscriberOf returns the key of the subscriber that e belongs to: its parent's,
// or its own if it is of a subscriber class, or that of the entry it points to.
// parent is nil for the suffix.
func (c *commit) subscriberOf(e, parent *store.Entry) (string, error) {
	if parent != nil && parent.Subscriber != "" {
		return parent.Subscriber, nil
	}
	stored := c.catalog.Model
	if index.IsAlias(stored.Schema, e) {
		return c.subscriberBehind(e)
	}
	classes, err := readClasses(c.from)
	for _, name := range e.Values("objectClass") {
		if classes.includeAny(stored.Lineage(name)) {
			return e.Key, nil
		}
	}
	if e.Subscriber == e.Key && !stored.Schema.KnowsClasses(e.Attributes) {
		return e.Key, err // nothing is known that could say otherwise
	}
	return "", err
}

// subscriberBehind follows a chain of aliases to its end, so that a loop of them
// cannot keep each other's subscriber alive.
func (c *commit) subscriberBehind(e *store.Entry) (string, error) {
	first := e.Key
	for range maxAliasHops {
		target, isAlias := index.AliasTarget(c.catalog.Model.Schema, e)
		if !isAlias {
			return e.Subscriber, nil
		}
		if target.Key() == first { // which the store may have yet as it was before
			break
		}
		var err error
		if e, err = c.from.Get(target.Key()); e == nil {
			return "", err
		}
	}
	return "", nil
}

// reassign brings e's record of its subscriber up to date. No attribute changes,
// so no Notify tells of it; but access rules may now judge e otherwise.
func (c *commit) reassign(e *store.Entry) error {
	parent, err := store.Glance(c.from, e.Parent)
	if err != nil {
		return err
	}
	next := *e
	if next.Subscriber, err = c.subscriberOf(e, parent); err != nil || next.Subscriber == e.Subscriber {
		return err
	}
	if err := cmp.Or(c.catalog.Update(c.to, e, &next), c.to.Put(&next)); err != nil {
		return err
	}
	c.replaced += e.Size()
	c.note(e, &next)
	return c.reassignAliasesTo(e.Key)
}

// reassignAliasesTo follows a change in who owns key, or whether it exists.
func (c *commit) reassignAliasesTo(key string) error {
	for alias, err := range index.Entries(c.from, index.AliasesTo(key)) {
		if err == nil {
			err = c.reassign(alias)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// place writes an entry under a key that had none.
func (c *commit) place(e *store.Entry) error {
	if err := c.write(nil, e); err != nil || e.Subscriber == "" {
		return err
	}
	return c.reassignAliasesTo(e.Key)
}

// remove deletes one entry.
func (c *commit) remove(e *store.Entry) error {
	if err := c.write(e, nil); err != nil || e.Subscriber == "" {
		return err
	}
	return c.reassignAliasesTo(e.Key)
}

// replace writes a new state of an entry.
func (c *commit) replace(before, after *store.Entry) error {
	if err := c.write(before, after); err != nil || after.Subscriber == before.Subscriber {
		return err
	}
	descendants, err := c.below(after)
	if err != nil {
		return err
	}
	for _, e := range descendants {
		if err := c.reassign(e); err != nil {
			return err
		}
	}
	return c.reassignAliasesTo(after.Key)
}

// touch holds a transaction to one subscriber (TS 29.335 clause 5.4).
func (c *commit) touch(entries ...*store.Entry) error {
	for _, e := range entries {
		switch {
		case !c.oneSubscriber || e == nil || e.Subscriber == "" || slices.Contains(c.subscriber, e.Subscriber):
		case c.subscriber == nil:
			c.subscriber = []string{e.Subscriber}
		default:
			return result.Errorf(ldapwire.UnwillingToPerform, "a transaction may change only one subscriber, and this update touches a second")
		}
	}
	return nil
}
