package embedded

import (
	"context"
	"errors"
	"iter"
	"runtime"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// This file makes a bulk load fast. Its commits are ordinary ones, so a store whose load is
// killed is sound. But nearly all that it reads is absent, which a filter in memory can tell,
// and its tables are merged once at the end, and not again and again on the way.

const (
	// nearlyEmpty is the most bytes of a store that is read through to fill the filter.
	nearlyEmpty = 32 << 20
	// loadingSublevels is how many flushes may lie side by side before they are merged.
	loadingSublevels = 128
)

// isNearlyEmpty goes by the files, since Pebble must be tuned before it is opened.
func isNearlyEmpty(files vfs.FS, dir string) bool {
	names, err := files.List(dir)
	var size int64
	for _, name := range names {
		if info, err := files.Stat(files.PathJoin(dir, name)); err == nil && (strings.HasSuffix(name, ".sst") || strings.HasSuffix(name, ".log")) {
			size += info.Size()
		}
	}
	return err == nil && size <= nearlyEmpty
}

func tuneForFilling(config *pebble.Options) {
	// Smaller memtables gain nothing in a small load, and slow one of a million subscribers.
	config.MemTableSize = uint64(min(max(config.CacheSize/4, minMemTableSize), 1<<30))
	config.L0CompactionThreshold = 2 * loadingSublevels // Pebble counts each sublevel twice
	config.L0CompactionFileThreshold, config.L0StopWritesThreshold = 1<<20, 4*loadingSublevels
	config.CompactionConcurrencyRange = func() (int, int) { return runtime.GOMAXPROCS(0), runtime.GOMAXPROCS(0) }
	// No table spans two spaces, so that each space can be merged on a processor of its own.
	config.Experimental.SpanPolicyFunc = func(start []byte) (pebble.SpanPolicy, []byte, error) {
		if len(start) == 0 {
			return pebble.SpanPolicy{}, []byte{0}, nil
		}
		return pebble.SpanPolicy{}, []byte{start[0] + 1}, nil
	}
}

func (s *Store) newBatch() *pebble.Batch {
	if s.loading {
		return s.db.NewIndexedBatchWithSize(4 << 20) // so that it need not grow
	}
	return s.db.NewIndexedBatch()
}

// inKeyOrder returns a batch with the same effect, which a memory table takes more quickly.
// It leaves one that deletes as it is.
func (s *Store) inKeyOrder(batch *pebble.Batch) (*pebble.Batch, error) {
	for records := batch.Reader(); len(records) > 0; {
		if kind, _, _, _, err := records.Next(); kind != pebble.InternalKeyKindSet || err != nil {
			return batch, err
		}
	}
	it, err := batch.NewBatchOnlyIter(context.Background(), nil)
	if err != nil {
		return batch, err
	}
	const slack = 64 // Pebble makes room for the longest lengths before each record
	sorted := s.db.NewBatchWithSize(batch.Len()+slack, pebble.WithMaxRetainedSizeBytes(16<<20))
	for it.First(); it.Valid() && err == nil; it.Next() {
		err = sorted.Set(it.Key(), it.Value(), nil)
	}
	return sorted, errors.Join(err, it.Close(), batch.Close())
}

// A loadingWriter serves one update of a load, and remembers the entries that it reads and writes.
type loadingWriter struct {
	*writer
	filter  keyFilter
	entries map[string]*store.Entry
}

func (w *writer) loading(filter keyFilter) *loadingWriter {
	return &loadingWriter{writer: w, filter: filter, entries: make(map[string]*store.Entry, 4096)}
}

func (w *loadingWriter) entryKey(key string) []byte {
	w.scratch = append(append(w.scratch[:0], spaceEntry), key...)
	return w.scratch
}

func (w *loadingWriter) termKey(t store.Term) []byte {
	w.scratch = appendValuePrefix(w.scratch[:0], t)
	return w.scratch
}

func (w *loadingWriter) Get(key string) (*store.Entry, error) {
	e, known := w.entries[key]
	if known || w.filter.lacks(w.entryKey(key)) {
		return e, nil
	}
	e, err := w.writer.Get(key)
	if err == nil {
		w.entries[key] = e
	}
	return e, err
}

func (w *loadingWriter) Put(e *store.Entry) error {
	w.filter.note(w.entryKey(e.Key))
	w.entries[e.Key] = e
	return w.writer.Put(e)
}

func (w *loadingWriter) Delete(key string) error {
	w.entries[key] = nil
	return w.writer.Delete(key)
}

func (w *loadingWriter) Lookup(q store.Query) iter.Seq2[store.Posting, error] {
	if !q.Prefix && w.filter.lacks(w.termKey(q.Term)) {
		return func(func(store.Posting, error) bool) {}
	}
	return w.writer.Lookup(q)
}

func (w *loadingWriter) Index(e *store.Entry, add, remove []store.Term) error {
	for _, t := range add {
		w.filter.note(w.termKey(t))
	}
	return w.writer.Index(e, add, remove)
}

// mergeTables leaves a store that has been filled as quick to read as it can be.
func (s *Store) mergeTables() {
	if s.db.Metrics().Levels[0].Sublevels < 2 || s.writable() != nil {
		return
	}
	if err := s.db.Compact(context.Background(), []byte{0}, []byte{0xff}, true); err != nil {
		s.log.Warn("all is stored, but its tables could not be merged; the next start does that", zap.Error(err))
	}
}
