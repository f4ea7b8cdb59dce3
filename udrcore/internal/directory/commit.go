package directory

import (
	"context"
	"slices"
	"time"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

const (
	// maxKeyLength keeps a normalised DN within what a database can index.
	maxKeyLength = 2000
	// maxAttributes bounds an entry, whose attributes are found by a linear search.
	// Language tags would let it have any number.
	maxAttributes = 2000
	// maxRewritten bounds the bytes of the entries that a transaction writes, or
	// four of the largest if that is more. It holds them all until it commits.
	maxRewritten = 64 << 20
)

var errTooManyAttributes = result.Errorf(ldapwire.AdminLimitExceeded, "the limit is %d attributes in an entry, or in one change of it", maxAttributes)

// commit is one attempt at one atomic change of the store.
type commit struct {
	reading
	to      store.Writer
	catalog *index.Catalog
	now     string // as a GeneralizedTime

	// changes is all that the commit has done, in order.
	changes []subscription.Change
	// published counts those that subscribers have been told of.
	published int
	// draft is what the history has yet to be told. It is nil if the store keeps none.
	draft *history.Draft
	// descendants counts the entries changed for lying below another.
	descendants int

	// written counts the bytes of the entries put, and replaced those of the entries
	// that were changed or deleted. The commit holds both until it ends.
	written, replaced int

	oneSubscriber bool
	// subscriber is the key of the one that was touched, and those it was renamed to.
	subscriber []string
}

// commit calls fn in an update of the store, and again if the store says so. steps
// are those that fn will run, if they are known.
func (d *Directory) commit(ctx context.Context, caller *frontend.Identity, steps []step, fn func(*commit) error) error {
	return d.Store.Update(ctx, func(w store.Writer) error {
		d.expect(w, steps)
		catalog, err := d.catalogs.Read(w)
		if err != nil {
			return err
		}
		if conflict := catalog.Model.Conflict; conflict != nil {
			return result.Errorf(ldapwire.Unavailable, "nothing was changed: %v", conflict)
		}
		c := &commit{
			reading: reading{Directory: d, ctx: ctx, from: w, caller: caller},
			to:      w, catalog: catalog, now: time.Now().UTC().Format("20060102150405Z"),
		}
		recorded, err := history.IsOn(w)
		if err != nil {
			return err
		}
		if recorded && caller != nil {
			c.draft = &history.Draft{}
		}
		return fn(c)
	})
}

// write replaces the entry before with the entry after, which has the same key.
// Either may be nil.
func (c *commit) write(before, after *store.Entry) error {
	if err := c.touch(before, after); err != nil {
		return err
	}
	if err := c.checkSize(after); err != nil {
		return err
	}
	if err := c.catalog.Update(c.to, before, after); err != nil {
		return err
	}
	c.changes = append(c.changes, subscription.Change{Before: before, After: after})
	c.replaced += before.Size()
	c.note(before, after)
	if after == nil {
		return c.to.Delete(before.Key)
	}
	return c.to.Put(after)
}

// note keeps a write for the history.
func (c *commit) note(before, after *store.Entry) {
	if c.draft != nil {
		c.draft.Note(before, after)
	}
}

// publish tells the history and the subscribers of the changes since it was last called,
// as one event.
func (c *commit) publish(source Source) error {
	if c.draft != nil {
		if err := c.draft.Write(c.to, c.catalog, source.origin(c.caller)); err != nil {
			return err
		}
	}
	fresh := c.changes[c.published:]
	c.published = len(c.changes)
	if c.Publish == nil {
		return nil
	}
	return c.Publish(c.to, c.catalog.Model, c.caller, fresh)
}

func (c *commit) checkSize(e *store.Entry) error {
	if e == nil {
		return nil
	}
	if len(e.Key) > maxKeyLength {
		return result.Errorf(ldapwire.AdminLimitExceeded, "the DN is over the limit of %d bytes", maxKeyLength)
	}
	if len(e.Attributes) > maxAttributes {
		return errTooManyAttributes
	}
	size := e.Size()
	if size > c.MaxEntrySize {
		return result.Errorf(ldapwire.AdminLimitExceeded, "the entry would be larger than max_entry_size, which is %d bytes", c.MaxEntrySize)
	}
	c.written += size
	if limit := max(maxRewritten, 4*c.MaxEntrySize); c.oneSubscriber && c.written > limit {
		return result.Errorf(ldapwire.AdminLimitExceeded, "the entries that the transaction writes are over the limit of %d bytes: join the changes of an entry in one modify", limit)
	}
	return nil
}

// below returns all that lies below e, parents first.
func (c *commit) below(e *store.Entry) (entries []*store.Entry, err error) {
	for descendant, err := range c.from.Subtree(e.Key, e.Key) {
		if err != nil {
			return nil, err
		}
		if c.descendants++; c.descendants > c.MaxSubtreeEntries {
			return nil, result.Errorf(ldapwire.AdminLimitExceeded,
				"more entries lie below than max_subtree_entries, which is %d: change the subtree in parts", c.MaxSubtreeEntries)
		}
		entries = append(entries, descendant)
	}
	return entries, nil
}

// stamped returns attributes with who changed them and when (RFC 4512 §3.4).
func (c *commit) stamped(attributes []ldapwire.Attribute) []ldapwire.Attribute {
	attributes = slices.DeleteFunc(slices.Clone(attributes), func(a ldapwire.Attribute) bool {
		return a.Type == "modifiersName" || a.Type == "modifyTimestamp"
	})
	return append(attributes, attribute("modifiersName", c.caller.DN), attribute("modifyTimestamp", c.now))
}
