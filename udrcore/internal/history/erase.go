package history

import (
	"context"
	"math"
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// erasedInACommit bounds the records that one commit of an erasure rewrites.
const erasedInACommit = 100

// An Erasure takes one subscriber out of the history. Of each of its entries' states only
// the entryUUID stays, by which a consumer that is behind learns to drop that entry.
type Erasure struct {
	Store  store.Store
	Stored *model.Model
	// Subscriber is a UUID in lower case.
	Subscriber string
	Origin

	// aliases are the UUIDs of those that have been the subscriber's, and are now gone or
	// somebody's. Their states without a subscriber are erased too.
	aliases map[string]bool
}

// Run returns the number of records that it has erased. If it is cut short, the
// subscriber can still be found in the history, and another run goes on.
//
// The note of the erasure comes first, and the records go from the oldest. So whoever meets
// an erased record meets the note later, and no erased one follows one that is whole.
func (e *Erasure) Run(ctx context.Context) (erased int, err error) {
	noted := false
	err = e.Store.Update(ctx, func(w store.Writer) (err error) {
		noted, err = e.note(w)
		return err
	})
	if err != nil || !noted {
		return 0, err
	}
	if _, err := e.Store.MakeCheckpoint(ctx); err != nil { // for which every commit with a lower ID has ended
		return 0, err
	}
	var ids []int64
	err = e.Store.View(ctx, func(r store.Reader) (err error) {
		ids, err = e.list(r)
		return err
	})
	for chunk := range slices.Chunk(ids, erasedInACommit) {
		if err == nil {
			err = e.Store.Update(ctx, func(w store.Writer) error { return e.rewrite(w, chunk) })
		}
		if err == nil {
			erased += len(chunk)
		}
	}
	return erased, err
}

// note adds the record of the erasure, unless there is nothing to erase.
func (e *Erasure) note(w store.Writer) (bool, error) {
	note, needed := &Record{Origin: e.Origin, Erased: e.Subscriber}, false
	var last *store.Entry
	for r, err := range Of(w, SubscriberTopic(e.Subscriber)) {
		if err != nil {
			return false, err
		}
		if last == nil {
			last = r.RootOf(e.Subscriber)
		}
		if needed = r.Erased == ""; needed {
			break
		}
	}
	if last != nil {
		root, err := w.Get(last.Key)
		if err != nil {
			return false, err
		}
		if UUID(root) == e.Subscriber {
			note.Roots = []*store.Entry{withoutClearValues(e.Stored, root, nil)}
		}
	}
	if !needed {
		return false, nil
	}
	return true, w.AddChange(&store.Change{Topics: note.Topics(e.Stored.Schema), Record: note.encode()})
}

// RootOf returns the last state that r has of a subscriber's root entry, or nil.
func (r *Record) RootOf(subscriber string) *store.Entry {
	for _, side := range [...]Side{After, Before} {
		for _, c := range r.Changes {
			if state := c.States[side]; IsRoot(state) && UUID(state) == subscriber {
				return state
			}
		}
	}
	if i := slices.IndexFunc(r.Roots, func(root *store.Entry) bool { return UUID(root) == subscriber }); i >= 0 {
		return r.Roots[i]
	}
	return nil
}

// list returns the IDs of the records to erase, in the order in which to do it.
func (e *Erasure) list(from store.Reader) (ids []int64, err error) {
	e.aliases = map[string]bool{}
	note := int64(math.MaxInt64)
	for r, err := range Of(from, SubscriberTopic(e.Subscriber)) {
		switch {
		case err != nil:
			return nil, err
		case note == math.MaxInt64 && r.Erased == e.Subscriber:
			note = r.ID
		case note != math.MaxInt64:
			ids = append(ids, r.ID)
			e.noteAliases(r)
		}
	}
	slices.Reverse(ids)
	var unowned []int64
	for alias := range e.aliases {
		more, err := e.listUnowned(from, alias)
		if err != nil {
			return nil, err
		}
		unowned = append(unowned, slices.DeleteFunc(more, func(id int64) bool {
			_, listed := slices.BinarySearch(ids, id)
			return listed || id > note
		})...)
	}
	// These go first, since only the subscriber's own records lead to them.
	slices.Sort(unowned)
	return append(slices.Compact(unowned), ids...), nil
}

func (e *Erasure) noteAliases(r *Record) {
	for _, c := range r.Changes {
		for side, state := range c.States {
			if r.Subscriber(Side(side), c) == e.Subscriber && state.Values("aliasedObjectName") != nil {
				e.aliases[c.UUID()] = true
			}
		}
	}
}

// listUnowned lists nothing for an alias that still leads nowhere: it is no history yet.
func (e *Erasure) listUnowned(from store.Reader, alias string) (ids []int64, err error) {
	for r, err := range Of(from, unownedTopic(alias)) {
		if err != nil {
			return nil, err
		}
		if ids == nil && slices.ContainsFunc(r.Changes, func(c Change) bool { return c.UUID() == alias && isUnownedAlias(c.States[After]) }) {
			delete(e.aliases, alias)
			return nil, nil
		}
		ids = append(ids, r.ID)
	}
	return ids, nil
}

func (e *Erasure) rewrite(w store.Writer, ids []int64) error {
	for _, id := range ids {
		stored, err := w.ChangeAt(id)
		if err != nil {
			return err
		}
		if stored == nil { // it has been trimmed
			continue
		}
		r, err := Decode(stored)
		if err != nil {
			return err
		}
		r = e.without(r)
		if err := w.RewriteChange(stored, r.Topics(e.Stored.Schema), r.encode()); err != nil {
			return err
		}
	}
	return nil
}

// without returns r with only what concerns others.
func (e *Erasure) without(r *Record) *Record {
	rest := &Record{Roots: slices.DeleteFunc(slices.Clone(r.Roots), func(root *store.Entry) bool { return UUID(root) == e.Subscriber })}
	for _, c := range r.Changes {
		kept := c
		for side, state := range c.States {
			switch {
			case r.Subscriber(Side(side), c) == e.Subscriber, isUnownedAlias(state) && e.aliases[c.UUID()]:
				kept.States[side] = &store.Entry{Attributes: []ldapwire.Attribute{{Type: "entryUUID", Values: []string{c.UUID()}}}}
			case state != nil && !IsErased(state):
				rest.Origin = r.Origin
			}
		}
		if IsErased(kept.States[Before]) {
			kept.FormerValues = nil
		}
		rest.Changes = append(rest.Changes, kept)
	}
	return rest
}
