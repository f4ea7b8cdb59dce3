package embedded

import (
	"errors"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/batchrepr"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// writer implements [store.Writer] on the batch of one group of updates.
type writer struct {
	reader
	batch *pebble.Batch
	// woken has the destinations that the batch may have given work.
	woken map[string]bool
	// scratch serves one write at a time, since the batch copies what it is given.
	scratch []byte
	// fetched counts the bytes of the entries that Get has read.
	fetched int
}

func newWriter(batch *pebble.Batch, recalled *recollection) *writer {
	return &writer{reader: reader{batch, recalled}, batch: batch, woken: map[string]bool{}}
}

// own returns the writer behind one that an update of this store has been given.
func own(w store.Writer) *writer { return w.(interface{ self() *writer }).self() }

func (w *writer) self() *writer { return w }

func (w *writer) Get(key string) (*store.Entry, error) {
	e, err := w.reader.Get(key)
	w.fetched += e.Size()
	return e, err
}

// Held serves [store.Held]. Any one text of an entry keeps its whole record in memory.
func (w *writer) Held() int { return w.fetched }

func (w *writer) Put(e *store.Entry) error {
	w.scratch = appendEntry(append(append(w.scratch[:0], spaceEntry), e.Key...), e)
	return w.batch.Set(w.scratch[:1+len(e.Key)], w.scratch[1+len(e.Key):], nil)
}

func (w *writer) Delete(key string) error {
	return w.batch.Delete(spaceKey(spaceEntry, key), nil)
}

func (w *writer) Index(e *store.Entry, add, remove []store.Term) error {
	for _, t := range remove {
		if err := w.batch.Delete(postingKey(t, e.Key), nil); err != nil {
			return err
		}
	}
	for _, t := range add {
		w.scratch = appendPostingKey(w.scratch[:0], t, e.Key)
		if err := w.batch.Set(w.scratch, nil, nil); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) DropIndex(index string) error {
	prefix := indexPrefix(index)
	return w.batch.DeleteRange(prefix, prefixEnd(prefix), nil)
}

func (w *writer) SetMeta(name, value string) error {
	return w.setSmall(spaceMeta, name, value)
}

// savepoint is how far a batch had been filled.
type savepoint struct {
	length int
	count  uint32
}

func (w *writer) savepoint() savepoint { return savepoint{w.batch.Len(), w.batch.Count()} }

// rollBack undoes the writes since p. A batch cannot shrink, so it is emptied
// and filled again with what came before.
func (w *writer) rollBack(p savepoint) error {
	if w.batch.Count() == p.count {
		return nil
	}
	records := slices.Clone(w.batch.Repr()[:p.length])
	batchrepr.SetCount(records, p.count)
	w.batch.Reset()
	w.recalled.forget()
	var kept pebble.Batch
	return errors.Join(kept.SetRepr(records), w.batch.Apply(&kept, nil))
}
