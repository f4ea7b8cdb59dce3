package postgres

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// A reliance is how much an update depends on a row. Each includes those before it.
type reliance int

const (
	onShape    reliance = iota + 1 // which entries it holds, or that there is no such row
	onContents                     // all of it
	onTurn                         // all of it, and nobody else may rely on it meanwhile
)

// writer implements [store.Writer]. It sends nothing: it keeps its writes, and
// notes what it has read, for the commit.
type writer struct {
	reader

	entries map[string]*store.Entry // nil for one that is deleted
	deleted map[string]bool         // even if it was put again
	terms   map[store.Term]map[string]posting
	meta    map[string]string
	subscriptionChanges
	outgoing
	recording

	relies   map[string]reliance // by the key of each row
	spans    []span
	lookups  map[store.Term]int // how many postings each had
	readMeta bool
	// alone means that no other commit can run meanwhile.
	alone bool
	// rewritten has the keys of the stored entries that it puts or deletes, once it has a plan.
	rewritten map[string]bool
}

// A posting is what an update does to one. The zero value removes it.
type posting struct {
	added, unique bool
	distribution  int32
}

func newWriter(s *session, begin string) *writer {
	w := &writer{
		reader:  newReader(s, begin),
		entries: map[string]*store.Entry{}, deleted: map[string]bool{}, terms: map[store.Term]map[string]posting{},
		meta: map[string]string{}, relies: map[string]reliance{}, lookups: map[store.Term]int{},
	}
	w.keepsRows = true
	w.checkTables()
	return w
}

func (w *writer) rely(rowKey string, how reliance) {
	w.relies[rowKey] = max(w.relies[rowKey], how)
}

// relyOnAbsence notes every row in which an entry with that key could appear.
func (w *writer) relyOnAbsence(key string) {
	for above := range store.Path(key) {
		if r := w.rows[above]; r == nil || r.mayBeSubscriber() {
			w.rely(above, onShape)
		}
	}
}

func (w *writer) read(key string, how reliance) (*store.Entry, error) {
	if e, written := w.entries[key]; written {
		return e, nil
	}
	holder, err := w.locate(key)
	switch {
	case err != nil:
		return nil, err
	case holder == nil:
		w.relyOnAbsence(key)
		return nil, nil
	}
	w.rely(holder.key, how)
	return w.entryIn(holder, key)
}

func (w *writer) Get(key string) (*store.Entry, error) { return w.read(key, onContents) }

// Glance serves [store.Glance].
func (w *writer) Glance(key string) (*store.Entry, error) { return w.read(key, onShape) }

// Peek serves [store.Peek].
func (w *writer) Peek(key string) (*store.Entry, error) {
	if e, written := w.entries[key]; written {
		return e, nil
	}
	return w.reader.Get(key)
}

func (w *writer) Put(e *store.Entry) error {
	w.entries[e.Key] = e
	return nil
}

func (w *writer) Delete(key string) error {
	w.entries[key], w.deleted[key] = nil, true
	return nil
}

func (w *writer) scanner() scanner {
	fetch := func(start, end string, limit int) (*span, error) {
		s, err := w.fetchSpan(start, end, limit)
		if err != nil {
			return nil, err
		}
		w.spans = append(w.spans, span{start: s.start, end: s.end, size: s.size})
		for above := range store.Path(start) {
			if r := w.rows[above]; r != nil && r.mayBeSubscriber() {
				w.rely(above, onShape)
			}
		}
		for key := range w.entries {
			if s.contains(key) {
				s.holders[key] = nil
			}
		}
		return s, nil
	}
	return scanner{fetch, func(_ *row, key string) (*store.Entry, error) { return w.Get(key) }}
}

func (w *writer) HasChildren(key string) (bool, error) { return w.scanner().hasChildren(key) }

func (w *writer) Subtree(key, after string) iter.Seq2[*store.Entry, error] {
	return w.scanner().scan(key, after, firstChunk, false)
}

func (w *writer) Children(key, after string) iter.Seq2[*store.Entry, error] {
	return w.scanner().scan(key, after, firstChunk, true)
}

func (w *writer) Index(e *store.Entry, add, remove []store.Term) error {
	set := func(t store.Term, p posting) {
		t.Unique = false
		if w.terms[t] == nil {
			w.terms[t] = map[string]posting{}
		}
		w.terms[t][e.Key] = p
	}
	for _, t := range remove {
		set(t, posting{})
	}
	if len(add) == 0 {
		return nil
	}
	distribution := distributionOf(e)
	for _, t := range add {
		set(t, posting{added: true, unique: t.Unique, distribution: distribution})
	}
	// Two builds of an index must not both add the posting of an entry that they only read.
	holder, _, err := w.holder(e.Key)
	if holder != nil && w.relies[holder.key] == onContents {
		w.rely(holder.key, onTurn)
	}
	return err
}

// Lookup holds the update to the answer only if that is all the postings of one value.
func (w *writer) Lookup(q store.Query) iter.Seq2[store.Posting, error] {
	stored := func(yield func(store.Posting, error) bool) {
		size := 0
		for p, err := range w.reader.Lookup(q) {
			size++
			if _, written := w.terms[store.Term{Index: q.Index, Value: p.Value}][p.Key]; (err != nil || !written) && !yield(p, err) || err != nil {
				return
			}
		}
		if q == (store.Query{Term: q.Term}) {
			w.lookups[q.Term] = size
		}
	}
	return merged(stored, w.addedPostings(q), comparePostings)
}

func comparePostings(a, b store.Posting) int {
	return cmp.Or(strings.Compare(a.Value, b.Value), strings.Compare(a.Key, b.Key))
}

func (w *writer) addedPostings(q store.Query) (added []store.Posting) {
	collect := func(t store.Term) {
		for key, change := range w.terms[t] {
			if p := (store.Posting{Value: t.Value, Key: key}); change.added && strings.HasPrefix(key, q.Under) && comparePostings(p, q.After) > 0 {
				added = append(added, p)
			}
		}
	}
	if q.Prefix {
		for t := range w.terms {
			if t.Index == q.Index && strings.HasPrefix(t.Value, q.Value) {
				collect(t)
			}
		}
	} else {
		collect(q.Term)
	}
	slices.SortFunc(added, comparePostings)
	return added
}

func (w *writer) Meta(name string) (string, error) {
	if value, written := w.meta[name]; written {
		return value, nil
	}
	w.readMeta = w.readMeta || !isProgress(name)
	return w.reader.Meta(name)
}

func (w *writer) SetMeta(name, value string) error {
	w.meta[name] = value
	return nil
}

// changesModel reports whether the update writes a record that others are held to.
func (w *writer) changesModel() bool {
	for name := range w.meta {
		if !isProgress(name) {
			return true
		}
	}
	return false
}

func (w *writer) hasWrites() bool {
	return len(w.entries)+len(w.terms)+len(w.meta)+len(w.subscriptions)+len(w.notifications) > 0 || w.reservedID != nil || w.writesHistory()
}
