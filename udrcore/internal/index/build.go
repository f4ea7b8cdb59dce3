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

// Reconcile makes the store's indexes the wanted ones: it drops the others and
// builds those that are missing. A build records how far it has come with each
// commit, so one that is interrupted goes on at the next call.
func (cs *Catalogs) Reconcile(ctx context.Context, s store.Store, wanted []Definition, log *zap.Logger) error {
	if err := s.Update(ctx, func(w store.Writer) error { return cs.declare(w, wanted) }); err != nil {
		return err
	}
	for chunks, more := 0, true; more; chunks++ {
		if chunks%100 == 1 {
			log.Info("building indexes", zap.Int("entries_done", chunks*buildChunk))
		}
		err := s.Update(ctx, func(w store.Writer) (err error) {
			more, err = cs.buildSome(w)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (cs *Catalogs) declare(w store.Writer, wanted []Definition) error {
	c, err := cs.Read(w)
	if err != nil {
		return err
	}
	next := record{BuiltTo: c.record.BuiltTo}
	for _, d := range wanted {
		if slices.Contains(c.record.Ready, d) {
			next.Ready = append(next.Ready, d)
			continue
		}
		next.Building = append(next.Building, d)
		if !slices.Contains(c.record.Building, d) {
			next.BuiltTo = nil
		}
	}
	for _, d := range slices.Concat(c.record.Ready, c.record.Building) {
		if !slices.Contains(wanted, d) {
			if err := w.DropIndex(d.name()); err != nil {
				return err
			}
		}
	}
	return next.save(w)
}

// buildSome indexes the next entries, and reports whether more may be left.
func (cs *Catalogs) buildSome(w store.Writer) (more bool, err error) {
	c, err := cs.Read(w)
	if err != nil || len(c.record.Building) == 0 {
		return false, err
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
			return true, record{Ready: c.record.Ready, Building: c.record.Building, BuiltTo: []byte(e.Key)}.save(w)
		}
	}
	return false, record{Ready: slices.Concat(c.record.Ready, c.record.Building)}.save(w)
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
