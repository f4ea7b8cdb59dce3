package subscription

import (
	"cmp"
	"slices"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Change is what a commit did to the entry with one key. Before is nil for an
// add, and After for a delete. A rename is a delete and an add.
type Change struct{ Before, After *store.Entry }

// Entry returns the entry as it was last.
func (c Change) Entry() *store.Entry { return cmp.Or(c.After, c.Before) }

// IsRestated reports whether c is no change, but one state that is told as it is.
func (c Change) IsRestated() bool { return c.Before == c.After }

// Operation says which kind of change c is.
func (c Change) Operation() annexa.Operation {
	switch {
	case c.Before == nil:
		return annexa.Add
	case c.After == nil:
		return annexa.Delete
	}
	return annexa.Modify
}

// net leaves out the states that nobody outside the commit could have seen. An
// entry that is deleted and added again stays two changes, as it is two entries.
func net(changes []Change) []Change {
	if len(changes) == 1 {
		return slices.Clone(changes)
	}
	var all []Change
	living := map[string]int{} // where the change that wrote a key is
	for _, c := range changes {
		key := c.Entry().Key
		switch i, written := living[key]; {
		case written && c.After != nil:
			all[i].After = c.After
		case written:
			all = append(all, Change{Before: all[i].Before})
			all[i] = Change{}
			delete(living, key)
		case c.After != nil:
			living[key], all = len(all), append(all, c)
		default:
			all = append(all, c)
		}
	}
	return slices.DeleteFunc(all, func(c Change) bool { return c == Change{} })
}
