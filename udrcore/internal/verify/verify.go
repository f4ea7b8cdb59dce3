package verify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"iter"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Counts says what was checked, and how many faults were found.
type Counts struct{ Entries, Subscriptions, Notifications, Faults, Warnings int64 }

// Rules are what a configuration asks of the entries, whether or not the store has
// been started with it yet.
type Rules struct {
	// Schema is nil if the configuration names none. The store's own is used then.
	Schema *schema.Schema
	// Unique and Encrypted are names of attribute types.
	Unique, Encrypted []string
	Keys              Keys
}

type checker struct {
	Counts
	ctx   context.Context
	abort context.CancelCauseFunc
	from  store.Reader
	out   io.Writer

	rules             Rules
	unique, encrypted []*schema.AttributeType
	*directory.Recorded

	sensitive []*schema.AttributeType
	keyUses   map[string]*keyUse // by key ID

	seed maphash.Seed
	// expected has, for each index, the sum of the hashes of the postings that the
	// entries call for. It is nil if not all entries could be read.
	expected map[string]uint64
}

// Store writes a line to out for each fault of r. An error means that the check
// could not be finished.
func Store(ctx context.Context, r store.Reader, rules Rules, out io.Writer) (_ Counts, err error) {
	if !store.IsRemote(r) { // a wrapper would hide that it can fetch ahead
		r = &recalling{Reader: r}
	}
	c := &checker{from: r, rules: rules, out: out, seed: maphash.MakeSeed()}
	c.ctx, c.abort = context.WithCancelCause(ctx)
	defer c.abort(nil)
	if c.Recorded, err = directory.ReadRecorded(r, cmp.Or(rules.Schema, schema.Builtin())); err != nil {
		return c.Counts, err
	}
	c.rules.Schema = cmp.Or(rules.Schema, c.Catalog.Model.Schema)
	if c.encrypted, err = access.AttributeTypes(c.rules.Schema, rules.Encrypted); err != nil {
		return c.Counts, fmt.Errorf("udr.encrypted_attributes: %w", err)
	}
	if c.unique, err = access.AttributeTypes(c.rules.Schema, rules.Unique); err != nil {
		return c.Counts, fmt.Errorf("udr.unique_attributes: %w", err)
	}
	c.prepareKeys()
	c.part("entries", c.entries)
	c.part("history", c.history)
	c.part("keys", c.reportKeys)
	c.part("indexes", c.indexes)
	c.part("unique values", c.newlyUnique)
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
	c.say(format, args...)
}

func (c *checker) warn(format string, args ...any) {
	c.Warnings++
	c.say("warning: "+format, args...)
}

func (c *checker) say(format string, args ...any) {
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
