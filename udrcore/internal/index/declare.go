package index

import (
	"context"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// Claim is the name under which a core tells the others that it relies on d.
// Cores of different releases must agree on it.
func (d Definition) Claim() string { return fmt.Sprintf("%s %t %s", d.name(), d.Unique, d.Basis) }

// leftovers are the indexes that the store had and this core does not want.
type leftovers struct{ kept, dropped []Definition }

func (l leftovers) report(log *zap.Logger) {
	for _, d := range l.kept {
		log.Warn("keeping an index that is not configured here, since another core uses it", zap.String("index", d.name()), zap.Bool("unique", d.Unique))
	}
	for _, d := range l.dropped {
		log.Warn("dropped an index that is no longer configured", zap.String("index", d.name()), zap.Bool("unique", d.Unique))
	}
}

// declare records which indexes there are to be, and removes the postings of the rest.
func (cs *Catalogs) declare(ctx context.Context, s store.Store, wanted []Definition, log *zap.Logger) error {
	for {
		var left leftovers
		var next record
		err := s.Update(ctx, func(w store.Writer) error {
			c, err := cs.Read(w)
			if err != nil {
				return err
			}
			if left, err = c.leftovers(w, wanted); err != nil {
				return err
			}
			if next, err = c.successor(w, slices.Concat(wanted, left.kept), left.dropped); err != nil {
				return err
			}
			return next.save(w)
		})
		if err != nil {
			return err
		}
		if left.report(log); len(next.Dropping) == 0 {
			return nil
		}
		if err := cs.purge(ctx, s, next.Dropping[0]); err != nil {
			return err
		}
	}
}

// successor returns the record that has all those indexes, and not the dropped ones.
func (c *Catalog) successor(w store.Writer, all, dropped []Definition) (record, error) {
	next := record{BuiltTo: c.record.BuiltTo, Dropping: slices.Clone(c.record.Dropping)}
	for _, d := range dropped {
		if !slices.ContainsFunc(all, d.sharesPostings) {
			if err := next.drop(w, d.name()); err != nil {
				return next, err
			}
		}
	}
	for _, d := range all {
		switch {
		case slices.ContainsFunc(all, func(other Definition) bool { return other.name() == d.name() && other.Basis != d.Basis }):
			return next, fmt.Errorf("a core that is running on this store indexes %s by another schema: stop it, or restart it without that index, first", d.Attribute)
		case slices.Contains(next.Dropping, d.name()): // it comes in once the old postings are gone
		case slices.ContainsFunc(c.record.Ready, d.impliedBy):
			next.Ready = append(next.Ready, d)
		case slices.Contains(c.record.Building, d):
			next.Building = append(next.Building, d)
		default:
			next.Building, next.BuiltTo = append(next.Building, d), nil
		}
	}
	return next, nil
}

func (c *Catalog) leftovers(w store.Writer, wanted []Definition) (left leftovers, err error) {
	for _, d := range slices.Concat(c.record.Ready, c.record.Building) {
		if slices.Contains(wanted, d) {
			continue
		}
		switch claimed, err := store.Claimed(w, d.Claim()); {
		case err != nil:
			return left, err
		case claimed:
			left.kept = append(left.kept, d)
		default:
			left.dropped = append(left.dropped, d)
		}
	}
	return left, nil
}

// sharesPostings reports whether the two differ in uniqueness at most.
func (d Definition) sharesPostings(other Definition) bool {
	return d.name() == other.name() && d.Basis == other.Basis
}

// impliedBy reports whether d is complete once other is.
func (d Definition) impliedBy(other Definition) bool {
	return d.sharesPostings(other) && (other.Unique || !d.Unique)
}
