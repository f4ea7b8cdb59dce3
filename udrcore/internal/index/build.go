package index

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	// buildChunk is the number of entries that a build reads at a time.
	buildChunk = 1000
	// sharedCommit bounds the entries in one commit of a build on a shared store,
	// since the updates of their subscribers wait for that commit.
	sharedCommit = 16

	progressRecord = store.ProgressPrefix + "indexes"
)

// A DuplicateError says that an index cannot be unique.
type DuplicateError struct {
	Definition
	First, Second string // the DNs of two entries that share a value
}

func (e *DuplicateError) Error() string {
	return fmt.Sprintf("%s cannot be unique while %q and %q have the same value: `udgate verify` lists every duplicate; start without the rule, and change them",
		e.Attribute, e.First, e.Second)
}

// Complete removes the postings of the indexes that are being dropped, and builds
// those that are not ready. A build records how far it has come, so one that is
// interrupted goes on at the next call, and cores that start together share it.
//
// A unique index that meets a duplicate is withdrawn, and the error is a [*DuplicateError].
func (cs *Catalogs) Complete(ctx context.Context, s store.Store, log *zap.Logger) error {
	for chunks := 0; ; chunks++ {
		b := build{catalogs: cs, store: s}
		err := s.View(ctx, b.read)
		switch {
		case err != nil:
		case len(b.catalog.record.Dropping) > 0:
			err = cs.purge(ctx, s, b.catalog.record.Dropping[0])
		case len(b.unready) == 0:
			return nil
		default:
			if chunks%100 == 1 {
				log.Info("building indexes", zap.Int("entries_done", chunks*buildChunk))
			}
			err = b.write(ctx)
		}
		if duplicate, ok := errors.AsType[*DuplicateError](err); ok {
			return errors.Join(duplicate, s.Update(ctx, func(w store.Writer) error { return cs.withdraw(w, duplicate.Definition) }))
		}
		if err != nil && !errors.Is(err, errCatalogChanged) {
			return err
		}
	}
}

var errCatalogChanged = errors.New("another core has changed the indexes")

// A build is the work on one chunk of entries.
type build struct {
	catalogs *Catalogs
	store    store.Store

	catalog *Catalog
	unready []*index
	// keys are those of the entries that have a term. One that gains its first later
	// gets it from its own update.
	keys []string
	last string // the key that the chunk ends with, or "" if it is the last
}

// mark starts the record of progress, which holds only for the same indexes.
func (b *build) mark() string {
	mark := fmt.Sprint(b.catalog.record.Round)
	for _, x := range b.unready {
		mark += " " + x.name
	}
	return mark + "\n"
}

func (b *build) read(r store.Reader) (err error) {
	if b.catalog, err = b.catalogs.Read(r); err != nil {
		return err
	}
	for i := range b.catalog.indexes {
		if x := &b.catalog.indexes[i]; !x.ready {
			b.unready = append(b.unready, x)
		}
	}
	if len(b.unready) == 0 || len(b.catalog.record.Dropping) > 0 {
		return nil
	}
	progress, err := r.Meta(progressRecord)
	if err != nil {
		return err
	}
	after, resumed := strings.CutPrefix(progress, b.mark())
	if !resumed {
		after = ""
	}
	done := 0
	for e, err := range r.Subtree("", after) {
		if err != nil {
			return err
		}
		if len(b.terms(e)) > 0 {
			b.keys = append(b.keys, e.Key)
		}
		done++
		if done == buildChunk {
			b.last = e.Key
			break
		}
	}
	return nil
}

func (b *build) terms(e *store.Entry) (terms []store.Term) {
	for _, x := range b.unready {
		terms = b.catalog.appendTerms(terms, e, *x)
	}
	slices.SortFunc(terms, compareTerms)
	return slices.Compact(terms)
}

func (b *build) write(ctx context.Context) error {
	size := buildChunk
	if _, shared := b.store.(store.Shared); shared {
		size = sharedCommit
	}
	for rest, first := b.keys, true; first || len(rest) > 0; first = false {
		keys := rest[:min(len(rest), size)]
		rest = rest[len(keys):]
		err := b.store.Update(ctx, func(w store.Writer) error {
			store.Expect(w, keys)
			if now, err := b.catalogs.Read(w); err != nil || now.text != b.catalog.text {
				return cmp.Or(err, errCatalogChanged)
			}
			if err := b.index(w, keys); err != nil || len(rest) > 0 {
				return err
			}
			return b.advance(w)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *build) index(w store.Writer, keys []string) error {
	for _, key := range keys {
		e, err := w.Get(key)
		if err != nil {
			return err
		}
		if e == nil {
			continue
		}
		terms := b.terms(e)
		x, rival, err := b.catalog.findRival(w, e, terms)
		if err != nil {
			return err
		}
		if x != nil {
			return &DuplicateError{x.Definition, rival.DN, e.DN}
		}
		if err := w.Index(e, b.catalog.marked(e, terms), nil); err != nil {
			return err
		}
	}
	return nil
}

// advance records that the chunk is done. After the last, its indexes are ready.
func (b *build) advance(w store.Writer) error {
	if b.last != "" {
		return w.SetMeta(progressRecord, b.mark()+b.last)
	}
	next := b.catalog.record
	for _, x := range b.unready {
		next.Building = slices.DeleteFunc(slices.Clone(next.Building), x.sameName)
		next.Ready = append(slices.DeleteFunc(slices.Clone(next.Ready), x.sameName), x.Definition)
	}
	return errors.Join(w.SetMeta(progressRecord, ""), next.save(w))
}

// withdraw gives up the build of d.
func (cs *Catalogs) withdraw(w store.Writer, d Definition) error {
	c, err := cs.Read(w)
	if err != nil || !slices.Contains(c.record.Building, d) {
		return err
	}
	next := c.record
	next.Building = slices.DeleteFunc(slices.Clone(next.Building), d.sameName)
	if !slices.ContainsFunc(next.Ready, d.sameName) {
		next.Dropping = append(slices.Clone(next.Dropping), d.name())
	}
	return next.save(w)
}
