package index

import (
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Wishes are the indexes that a starting core asks for.
type Wishes struct {
	Wanted []Definition
	// Prune drops the others, apart from those that are in Keep.
	Prune bool
	Keep  []Definition
}

// A Revision is what a start does to the catalog of a store.
type Revision struct {
	// Built and Rebuilt are those for which every entry is to be read.
	Built, Rebuilt []Definition
	// Kept and Dropped are those that the core does not ask for. An index that only
	// stops being unique is in Dropped with Unique set.
	Kept, Dropped []Definition

	from *Catalog
	next record
}

// Revise returns what becomes of the catalog when its store's model changes as
// given, for a core with those wishes.
func (c *Catalog) Revise(change model.Change, wishes Wishes) (*Revision, error) {
	r := &Revision{from: c, next: record{Round: c.record.Round, Dropping: slices.Clone(c.record.Dropping), Model: change.To.Digest}}
	var done []Definition
	for _, d := range slices.Concat(c.record.definitions(), wishes.Wanted) {
		if slices.ContainsFunc(done, d.sameName) {
			continue
		}
		done = append(done, d)
		if err := r.revise(d, change, wishes); err != nil {
			return nil, err
		}
	}
	if len(r.Built)+len(r.Rebuilt) > 0 {
		r.next.Round++
	}
	return r, nil
}

// strongest returns the index in list that shares the postings of d and asks the most.
func strongest(list []Definition, d Definition) (found Definition, ok bool) {
	for _, other := range list {
		if other.sameName(d) && (!ok || other.Unique) {
			found, ok = other, true
		}
	}
	return found, ok
}

// revise decides on the index that has the name of d.
func (r *Revision) revise(d Definition, change model.Change, wishes Wishes) error {
	had, existed := strongest(r.from.record.definitions(), d)
	goal, wanted := strongest(wishes.Wanted, d)
	if existed && (!wanted || had.Unique && !goal.Unique) {
		kept, keeps := strongest(wishes.Keep, d)
		switch {
		case !wishes.Prune || keeps && (kept.Unique || !had.Unique):
			goal, r.Kept = had, append(r.Kept, had)
		case wanted || keeps:
			goal, r.Dropped = had, append(r.Dropped, had)
			goal.Unique = false
		default:
			r.Dropped = append(r.Dropped, had)
			r.drop(had)
			return nil
		}
	}

	next, err := goal.in(change.To.Schema)
	var f fate
	switch {
	case !existed && err != nil:
		return fmt.Errorf("%s: %w", goal, err)
	case !existed:
		r.next.Building, r.Built = append(r.next.Building, next), append(r.Built, next)
		return nil
	case err != nil:
		f = freeze
	default:
		f = fateOf(had, next, change)
	}
	if f == freeze && wanted && err == nil {
		f = rebuild
	}
	r.apply(f, goal, next)
	return nil
}

// apply gives an index that the store has its place in the next record.
func (r *Revision) apply(f fate, goal, next Definition) {
	if f == freeze {
		next = goal
	}
	ready, wasReady := strongest(r.from.record.Ready, next)
	switch {
	case f == rebuild || f == extend:
		if f == rebuild {
			r.drop(next)
		}
		r.next.Building, r.Rebuilt = append(r.next.Building, next), append(r.Rebuilt, next)
	case wasReady && next.impliedBy(ready):
		r.next.Ready = append(r.next.Ready, next)
	default:
		if wasReady { // it serves filters while its values are checked for duplicates
			ready.Basis = next.Basis
			r.next.Ready = append(r.next.Ready, ready)
		}
		r.next.Building = append(r.next.Building, next)
		if !slices.ContainsFunc(r.from.record.Building, next.impliedBy) {
			r.Built = append(r.Built, next)
		}
	}
}

func (r *Revision) drop(d Definition) {
	if !slices.Contains(r.next.Dropping, d.name()) {
		r.next.Dropping = append(r.next.Dropping, d.name())
	}
}

// A fate is what a change of the model means for the postings of an index.
type fate int

const (
	carryOver fate = iota // they are right as they are
	extend                // they are right, and some are missing
	rebuild               // some are wrong
	freeze                // they cannot be judged, for want of a definition
)

func fateOf(had, next Definition, change model.Change) fate {
	from, to := change.From, change.To
	if next.Attribute == "objectClass" && !next.Presence {
		switch {
		case from.Digest == "" || len(change.Shrunk) > 0: // with no record, the lineages that it was built by are unknown
			return rebuild
		case len(change.Grown) > 0:
			return extend
		}
	}
	rule, _, _ := strings.Cut(next.Basis, " ")
	if formerRule, _, _ := strings.Cut(had.Basis, " "); rule != formerRule || change.Rekeyed && from.Digest != "" && holdsNames(rule) {
		return rebuild
	}
	// A subtype that no entry can have changes nothing.
	f := carryOver
	for _, subtype := range slices.Concat(had.basisBeyond(next), next.basisBeyond(had)) {
		switch name := model.Attribute(subtype); {
		case to.IsUndefined(name):
			return freeze
		case name.In(from.Schema) && name.In(to.Schema), from.IsUndefined(name):
			f = rebuild
		}
	}
	return f
}

// holdsNames reports whether the normal forms of an equality rule are made of DNs.
func holdsNames(rule string) bool {
	return rule == "distinguishedNameMatch" || rule == "uniqueMemberMatch"
}

// Unbuilt returns all that the start must build, with what an earlier one left unfinished.
func (r *Revision) Unbuilt() []Definition { return r.next.Building }

// Remains reports whether the postings of d stay.
func (r *Revision) Remains(d Definition) bool {
	return slices.ContainsFunc(r.next.definitions(), d.sameName)
}

// Changes reports whether the catalog becomes another.
func (r *Revision) Changes() bool { return r.next.encode() != r.from.text }

// Save makes the revision the store's catalog. [Catalogs.Complete] does the rest.
func (r *Revision) Save(w store.Writer) error { return r.next.save(w) }

func (r record) save(w store.Writer) error {
	// In a shared store the postings are left to purge, since one long update would
	// hold up the cores that are serving.
	if dropper, ok := w.(store.IndexDropper); ok {
		for _, name := range r.Dropping {
			if err := dropper.DropIndex(name); err != nil {
				return err
			}
		}
		r.Dropping = nil
	}
	return w.SetMeta(CatalogRecord, r.encode())
}
