package follow

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/index"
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
		members, err := membersAfter(r, record.ID, root.uuid)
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

// membersAfter returns the entries that a subscriber had just after a record, parents
// first. It takes those of r, and undoes the subscriber's later records.
func membersAfter(r store.Reader, id int64, subscriber string) ([]*store.Entry, error) {
	members, first := map[string]*store.Entry{}, true
	for record, err := range history.Of(r, history.SubscriberTopic(subscriber)) {
		if err != nil {
			return nil, err
		}
		if root := record.RootOf(subscriber); first && root != nil {
			first = false
			if err := addMembers(r, root.Key, subscriber, members); err != nil {
				return nil, err
			}
		}
		if record.ID <= id {
			break
		}
		for _, change := range record.Changes {
			if record.Subscriber(history.After, change) == subscriber {
				delete(members, change.UUID())
			}
			if record.Subscriber(history.Before, change) == subscriber {
				members[change.UUID()] = change.States[history.Before]
			}
		}
	}
	return slices.SortedFunc(maps.Values(members), func(a, b *store.Entry) int { return strings.Compare(a.Key, b.Key) }), nil
}

// addMembers adds the entries of a subscriber, if it still has that key.
func addMembers(r store.Reader, rootKey, subscriber string, members map[string]*store.Entry) error {
	store.ExpectSubscriber(r, rootKey)
	if root, err := r.Get(rootKey); err != nil || history.UUID(root) != subscriber {
		return err
	}
	entries, err := index.Members(r, rootKey, math.MaxInt)
	for _, e := range entries {
		members[history.UUID(e)] = e
	}
	return err
}
