package verify

import (
	"cmp"
	"slices"

	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/store"
)

func (c *checker) history() error {
	if _, err := history.ReadSettings(c.from); err != nil {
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
