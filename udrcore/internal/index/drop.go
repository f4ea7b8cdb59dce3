package index

import (
	"context"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// purge removes the postings of an index that is being dropped, a chunk at a time.
func (cs *Catalogs) purge(ctx context.Context, s store.Store, name string) error {
	for rest := (&store.Query{Term: store.Term{Index: name}, Prefix: true}); rest != nil; {
		from := *rest
		err := s.Update(ctx, func(w store.Writer) (err error) {
			rest, err = cs.purgeSome(w, from)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// purgeSome returns the query for what is left, or nil.
func (cs *Catalogs) purgeSome(w store.Writer, q store.Query) (*store.Query, error) {
	c, err := cs.Read(w)
	if err != nil || !slices.Contains(c.record.Dropping, q.Index) { // another core has finished it
		return nil, err
	}
	done := 0
	for p, err := range w.Lookup(q) {
		if err == nil {
			err = w.Index(&store.Entry{Key: p.Key}, nil, []store.Term{{Index: q.Index, Value: p.Value}})
		}
		if err != nil {
			return nil, err
		}
		if done++; done == buildChunk {
			q.After = p
			return &q, nil
		}
	}
	next := c.record
	next.Dropping = slices.DeleteFunc(slices.Clone(next.Dropping), func(name string) bool { return name == q.Index })
	return nil, next.save(w)
}
