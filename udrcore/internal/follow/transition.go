package follow

import (
	"slices"

	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A transition is an entry on both sides of a commit, with its subscriber's root on each.
type transition struct {
	uuid          string
	states, roots [2]*store.Entry
}

// transitions returns what a record may mean to the content, parents first. An access rule's
// filter sees a subscriber's root entry, so a change of that can bring in or take out its
// other entries, though they are unchanged.
func (c *consumer) transitions(r store.Reader, record *history.Record) (all []transition, err error) {
	changed := map[string]bool{}
	var turning []transition
	for _, change := range record.Changes {
		t := transition{uuid: change.UUID(), states: change.States}
		for side, state := range change.States {
			t.roots[side] = record.Root(history.Side(side), state)
		}
		if all, changed[t.uuid] = append(all, t), true; c.turnsRules(t) {
			turning = append(turning, t)
		}
	}
	for _, root := range turning {
		members, err := history.MembersAfter(r, record.ID, root.uuid)
		if err != nil {
			return nil, err
		}
		for _, e := range members {
			if uuid := history.UUID(e); !changed[uuid] {
				all = append(all, transition{uuid, [...]*store.Entry{e, e}, root.states})
			}
		}
	}
	return all, nil
}

// turnsRules reports whether t changes a root entry in an attribute that a rule looks at.
func (c *consumer) turnsRules(t transition) bool {
	view, before, after := c.content.View(), t.states[history.Before], t.states[history.After]
	if !view.NeedsSubscriber() || !history.IsRoot(before) || !history.IsRoot(after) {
		return false
	}
	for _, a := range slices.Concat(before.Attributes, after.Attributes) {
		if !slices.Equal(before.Values(a.Type), after.Values(a.Type)) && view.TurnsOn(a.Type) {
			return true
		}
	}
	return false
}
