package history

import (
	"context"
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

	survey
}

// Run returns the number of records that it has erased. If it is cut short, the
// subscriber can still be found in the history, and another run goes on.
//
// The note of the erasure comes first, and the records go from the oldest. So whoever meets
// an erased record meets the note later, and no erased one follows one that is whole.
func (e *Erasure) Run(ctx context.Context) (erased int, err error) {
	look := func(afterNote bool) error {
		return e.Store.View(ctx, func(r store.Reader) (err error) {
			e.survey, err = surveyOf(r, e.Subscriber, afterNote)
			return err
		})
	}
	if err := look(false); err != nil || len(e.records) == e.notes {
		return 0, err
	}
	if err := e.Store.Update(ctx, e.note); err != nil {
		return 0, err
	}
	if _, err := e.Store.MakeCheckpoint(ctx); err != nil { // for which every commit with a lower ID has ended
		return 0, err
	}
	if err := look(true); err != nil {
		return 0, err
	}
	for chunk := range slices.Chunk(e.records, erasedInACommit) {
		if err := e.Store.Update(ctx, func(w store.Writer) error { return e.rewrite(w, chunk) }); err != nil {
			return erased, err
		}
		erased += len(chunk)
	}
	return erased - e.notes, nil
}

func (e *Erasure) note(w store.Writer) error {
	note := &Record{Origin: e.Origin, Erased: e.Subscriber, Strays: e.strays}
	root, err := presentRoot(w, e.Subscriber)
	if err != nil {
		return err
	}
	if root != nil {
		note.Roots = []*store.Entry{withoutClearValues(e.Stored, root, nil)}
	}
	return w.AddChange(&store.Change{Topics: note.Topics(e.Stored.Schema), Record: note.encode()})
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
			case r.Subscriber(Side(side), c) == e.Subscriber, isUnowned(state) && e.entries[c.UUID()]:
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
