package index

import (
	"context"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// buildChunk is the number of entries that one commit of a build covers.
const buildChunk = 1000

// Reconcile gives the store the wanted indexes: it builds those that are missing,
// and drops the others unless a running core has claimed them. A build records
// how far it has come with each commit, so one that is interrupted goes on at the
// next call, and cores that start together share it.
func (cs *Catalogs) Reconcile(ctx context.Context, s store.Store, wanted []Definition, log *zap.Logger) error {
	if err := cs.declare(ctx, s, wanted, log); err != nil {
		return err
	}
	for chunks, more := 0, true; more; chunks++ {
		if chunks%100 == 1 {
			log.Info("building indexes", zap.Int("entries_done", chunks*buildChunk))
		}
		err := s.Update(ctx, func(w store.Writer) (err error) {
			more, err = cs.buildSome(w, wanted)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// buildSome indexes the next entries, and reports whether more may be left.
func (cs *Catalogs) buildSome(w store.Writer, wanted []Definition) (more bool, err error) {
	c, err := cs.Read(w)
	if err != nil || !slices.ContainsFunc(c.record.Building, func(d Definition) bool { return slices.Contains(wanted, d) }) {
		return false, err
	}
	// All are built in one pass, so this core must be able to build them all.
	for _, d := range c.record.Building {
		if slices.Contains(c.foreign, d) {
			return false, fmt.Errorf("a core with another schema is building an index of %s: start this one when that one is serving", d.Attribute)
		}
	}
	done := 0
	for e, err := range w.Subtree("", string(c.record.BuiltTo)) {
		if err == nil {
			err = c.build(w, e)
		}
		if err != nil {
			return false, err
		}
		if done++; done == buildChunk {
			next := c.record
			next.BuiltTo = []byte(e.Key)
			return true, next.save(w)
		}
	}
	return false, record{Ready: slices.Concat(c.record.Ready, c.record.Building), Dropping: c.record.Dropping}.save(w)
}

func (c *Catalog) build(w store.Writer, e *store.Entry) error {
	var terms []store.Term
	for i := range c.indexes {
		if !c.indexes[i].ready {
			terms = c.appendTerms(terms, &c.indexes[i], e)
		}
	}
	x, rival, err := c.findRival(w, e, terms)
	if err != nil {
		return err
	}
	if x != nil {
		return fmt.Errorf("%s cannot be unique while %q and %q have the same value: start without the rule, and change one of them", x.Attribute, rival.DN, e.DN)
	}
	return w.Index(e, terms, nil)
}
