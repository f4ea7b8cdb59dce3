package index

import (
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
func (cs *Catalogs) declare(w store.Writer, wanted []Definition) (left leftovers, err error) {
	c, err := cs.Read(w)
	if err != nil {
		return left, err
	}
	if left, err = c.leftovers(w, wanted); err != nil {
		return left, err
	}
	all := slices.Concat(wanted, left.kept)
	next := record{BuiltTo: c.record.BuiltTo}
	for _, d := range all {
		switch {
		case slices.ContainsFunc(all, func(other Definition) bool { return other.name() == d.name() && other.Basis != d.Basis }):
			return left, fmt.Errorf("a core that is running on this store indexes %s by another schema: stop it, or restart it without that index, first", d.Attribute)
		case slices.ContainsFunc(c.record.Ready, d.impliedBy):
			next.Ready = append(next.Ready, d)
		case slices.Contains(c.record.Building, d):
			next.Building = append(next.Building, d)
		default:
			next.Building, next.BuiltTo = append(next.Building, d), nil
		}
	}
	for _, d := range left.dropped {
		if !slices.ContainsFunc(all, d.sharesPostings) {
			if err := w.DropIndex(d.name()); err != nil {
				return left, err
			}
		}
	}
	return left, next.save(w)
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
