package verify

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"iter"

	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Counts says what was checked, and how many faults were found.
type Counts struct{ Entries, Subscriptions, Notifications, Faults int64 }

type checker struct {
	Counts
	ctx   context.Context
	abort context.CancelCauseFunc
	from  store.Reader
	out   io.Writer

	*directory.Directory
	settled bool // whether entries' subscribers are meant to be right
	catalog *index.Catalog

	seed maphash.Seed
	// expected has, for each index, the sum of the hashes of the postings that the
	// entries call for. It is nil if not all entries could be read.
	expected map[string]uint64
}

// Store writes a line to out for each fault of r. An error means that the check
// could not be finished.
func Store(ctx context.Context, r store.Reader, s *schema.Schema, out io.Writer) (_ Counts, err error) {
	c := &checker{from: r, out: out, seed: maphash.MakeSeed()}
	c.ctx, c.abort = context.WithCancelCause(ctx)
	defer c.abort(nil)
	if c.catalog, err = (&index.Catalogs{Schema: s}).Read(r); err != nil {
		return c.Counts, err
	}
	if err := c.catalog.CheckSchema(); err != nil {
		return c.Counts, err
	}
	if c.Directory, c.settled, err = directory.Recorded(r, s); err != nil {
		return c.Counts, err
	}
	c.part("entries", c.entries)
	c.part("indexes", c.indexes)
	c.part("subscriptions", c.subscriptions)
	c.part("notifications", c.outbox)
	return c.Counts, context.Cause(c.ctx)
}

// part runs one part of the check. What cannot be decoded is a fault, and ends
// only that part.
func (c *checker) part(name string, check func() error) {
	if c.ctx.Err() != nil {
		return
	}
	switch err := check(); {
	case errors.Is(err, store.ErrUnavailable), errors.Is(err, store.ErrBusy):
		c.abort(err)
	case err != nil && c.ctx.Err() == nil:
		c.fault("the %s could not all be checked: %v", name, err)
	}
}

func (c *checker) fault(format string, args ...any) {
	c.Faults++
	if _, err := fmt.Fprintf(c.out, format+"\n", args...); err != nil {
		c.abort(err)
	}
}

// each calls fn for the items of a sequence, until an error or the end of the check.
func each[T any](c *checker, items iter.Seq2[T, error], fn func(T) error) error {
	for item, err := range items {
		if err == nil {
			err = c.ctx.Err()
		}
		if err == nil {
			err = fn(item)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
