package index

import (
	"cmp"
	"context"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// maxHashes bounds the memory of a census at 128 MiB. With more values it takes
// them in parts, and reads the entries once for each. Tests lower it.
var maxHashes = 16 << 20

// Size counts the postings of d.
func (d Definition) Size(r store.Reader) (size int64, err error) {
	for _, err := range r.Lookup(startingWith(d.name(), "")) {
		if err != nil {
			return 0, err
		}
		size++
	}
	return size, nil
}

// Census counts the entries that d would list, without building it. If d is unique,
// duplicate is given the DNs of each entry that repeats a value, and of the first
// that has it.
func Census(ctx context.Context, r store.Reader, m *model.Model, d Definition, duplicate func(first, later string)) (entries int64, err error) {
	c := census{ctx: ctx, from: r, catalog: &Catalog{Model: m}, seed: maphash.MakeSeed(), x: index{Definition: d, name: d.name(), of: m.Schema.Attribute(d.Attribute)}}
	if c.x.of == nil {
		return 0, nil
	}
	var values uint64
	var hashes []uint64
	err = c.each(func(e *store.Entry, terms []store.Term) {
		entries++
		if d.Unique && !IsAlias(m.Schema, e) {
			values += uint64(len(terms))
			hashes = c.appendHashes(hashes, terms, 0, 1)[:min(int(values), maxHashes)]
		}
	})
	if err != nil {
		return 0, err
	}
	if values <= uint64(maxHashes) {
		return entries, c.listRepeated(hashes, duplicate)
	}
	parts := 2*values/uint64(maxHashes) + 1
	for part := range parts {
		hashes = hashes[:0]
		err := c.each(func(e *store.Entry, terms []store.Term) {
			if !IsAlias(m.Schema, e) {
				hashes = c.appendHashes(hashes, terms, part, parts)
			}
		})
		if err == nil {
			err = c.listRepeated(hashes, duplicate)
		}
		if err != nil {
			return 0, err
		}
	}
	return entries, nil
}

type census struct {
	ctx     context.Context
	from    store.Reader
	catalog *Catalog
	x       index
	seed    maphash.Seed
}

// each visits the entries that have a term.
func (c *census) each(visit func(*store.Entry, []store.Term)) error {
	for e, err := range c.from.Subtree("", "") {
		if err := cmp.Or(err, c.ctx.Err()); err != nil {
			return err
		}
		if terms := c.catalog.appendTerms(nil, e, c.x); len(terms) > 0 {
			slices.SortFunc(terms, compareTerms)
			visit(e, slices.Compact(terms))
		}
	}
	return nil
}

func (c *census) appendHashes(hashes []uint64, terms []store.Term, part, parts uint64) []uint64 {
	for _, t := range terms {
		if hash := maphash.String(c.seed, t.Value); hash%parts == part {
			hashes = append(hashes, hash)
		}
	}
	return hashes
}

// listRepeated reads the entries again, if any hash is there twice, to name them.
func (c *census) listRepeated(hashes []uint64, duplicate func(first, later string)) error {
	slices.Sort(hashes)
	repeated := map[uint64]bool{}
	for i := 1; i < len(hashes); i++ {
		if hashes[i] == hashes[i-1] {
			repeated[hashes[i]] = true
		}
	}
	if len(repeated) == 0 {
		return nil
	}
	holders := map[string]string{}
	return c.each(func(e *store.Entry, terms []store.Term) {
		for _, t := range terms {
			switch first, held := holders[t.Value]; {
			case !repeated[maphash.String(c.seed, t.Value)] || IsAlias(c.catalog.Model.Schema, e):
			case held:
				duplicate(first, e.DN)
			default:
				holders[strings.Clone(t.Value)] = strings.Clone(e.DN)
			}
		}
	})
}
