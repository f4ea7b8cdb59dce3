package verify

import (
	"cmp"
	"slices"

	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/store"
)

func (c *checker) history() error {
	settings, err := history.ReadSettings(c.from)
	if err == nil && settings.Keep > 0 && c.expected != nil {
		err = c.sharedUUIDs()
	}
	if err != nil {
		return err
	}
	last, err := c.from.LastChangeID()
	if err != nil {
		return err
	}
	return each(c, c.from.ChangesAfter(0), func(stored *store.Change) error {
		if stored.ID > last {
			c.fault("change %d of the history: the last number given is %d, so this one would be given again", stored.ID, last)
		}
		record, err := history.Decode(stored)
		if err != nil {
			c.fault("change %d of the history: its record cannot be read", stored.ID)
			return nil
		}
		c.countFormerKeys(record)
		return nil
	})
}

// sharedUUIDs warns of entries that an import has given the same entryUUID.
func (c *checker) sharedUUIDs() error {
	d, err := index.Define(c.Catalog.Model.Schema.Attribute("entryUUID"), "equality")
	if err != nil {
		return err
	}
	d.Unique = true
	_, err = index.Census(c.ctx, c.from, c.Catalog.Model, d, func(first, later string) {
		c.warn("%q and %q share an entryUUID, so the history and its consumers take them for one: delete the copy, and add it again without that attribute", first, later)
	})
	return err
}

// countFormerKeys counts the encrypted values that a revert would bring back.
func (c *checker) countFormerKeys(record *history.Record) {
	for _, change := range record.Changes {
		before, after := change.States[history.Before], cmp.Or(change.States[history.After], &store.Entry{})
		if before == nil {
			continue
		}
		for _, a := range before.Attributes {
			for _, value := range a.Values {
				if id, ok := sealed.KeyID(value); ok && !slices.Contains(after.Values(a.Type), value) {
					if use := c.useOf(id); use != nil {
						use.former++
					}
				}
			}
		}
	}
}
