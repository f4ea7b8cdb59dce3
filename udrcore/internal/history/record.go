package history

import (
	"cmp"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/klauspost/compress/s2"

	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Origin says where a change came from. Author and Proxy are DNs.
type Origin struct{ Author, Proxy, CorrelationID string }

// A Record is the net effect of one update or transaction. It is for one goroutine.
type Record struct {
	// ID and Time are the store's.
	ID   int64
	Time time.Time
	Origin
	Changes []Change
	// Roots are the root entries of the subscribers of Changes, unless they changed too.
	Roots []*store.Entry
	// Erased, in a record with no changes, is the subscriber whose earlier ones were
	// erased. Roots then has its root entry, if it still existed, and Strays the UUIDs of
	// the entries that have been its own and still exist with no subscriber.
	Erased string
	Strays []string

	// roots has every root entry by its key, for each side.
	roots [2]map[string]*store.Entry
}

// A Side is the moment before a commit, or after it.
type Side int

// The sides.
const (
	Before Side = iota
	After
)

// A Change is what a commit did to one entry, which a rename gives another key.
type Change struct {
	// States is indexed by Side. An entry that does not exist is nil.
	States [2]*store.Entry
	// FormerValues are the values of indexed attributes that it lost, as RDNs.
	FormerValues []string
}

// UUID returns the entryUUID of the entry.
func (c Change) UUID() string { return UUID(cmp.Or(c.States[After], c.States[Before])) }

// UUID returns the entryUUID of e in lower case, or "" for nil.
func UUID(e *store.Entry) string {
	if e == nil {
		return ""
	}
	if values := e.Values("entryUUID"); len(values) > 0 {
		return strings.ToLower(values[0])
	}
	return ""
}

// IsErased reports whether e is a state of which only the entryUUID is left.
func IsErased(e *store.Entry) bool { return e != nil && e.Key == "" }

// IsRoot reports whether e is the root entry of a subscriber.
func IsRoot(e *store.Entry) bool { return e != nil && e.Key != "" && e.Subscriber == e.Key }

// Root returns the root entry of the subscriber that e belonged to on that side, or nil.
func (r *Record) Root(side Side, e *store.Entry) *store.Entry {
	if e == nil || e.Subscriber == "" {
		return nil
	}
	if r.roots[side] == nil {
		r.roots[side] = map[string]*store.Entry{}
		for _, root := range r.Roots {
			r.roots[side][root.Key] = root
		}
		for _, c := range r.Changes {
			if state := c.States[side]; IsRoot(state) {
				r.roots[side][state.Key] = state
			}
		}
	}
	return r.roots[side][e.Subscriber]
}

// Subscriber returns the UUID of the subscriber that c's entry belonged to on that side, or "".
func (r *Record) Subscriber(side Side, c Change) string { return UUID(r.Root(side, c.States[side])) }

// The tags of the states.
const (
	tagBefore = ber.Context | ber.Constructed | iota
	tagAfter
	tagRoot
)

func (r *Record) texts() [4]*string {
	return [...]*string{&r.Author, &r.Proxy, &r.CorrelationID, &r.Erased}
}

// encode lays out r as docs/reference/formats.md describes. The compression takes out
// what the two states of an entry have in common.
func (r *Record) encode() []byte {
	out := &ber.Encoder{Buf: make([]byte, 0, 2048)}
	for _, text := range r.texts() {
		out.String(ber.OctetString, *text)
	}
	for _, c := range r.Changes {
		change := out.Open(ber.Sequence)
		store.EncodeState(out, tagBefore, c.States[Before])
		store.EncodeState(out, tagAfter, c.States[After])
		out.Strings(ber.Set, c.FormerValues)
		out.Close(change)
	}
	for _, root := range r.Roots {
		store.EncodeState(out, tagRoot, root)
	}
	if r.Strays != nil {
		out.Strings(ber.Set, r.Strays)
	}
	return s2.EncodeSnappy(nil, out.Buf)
}

// Decode reads a stored change. It ignores fields that follow those it knows.
func Decode(stored *store.Change) (*Record, error) {
	plain, err := s2.Decode(nil, stored.Record)
	d := ber.NewDecoder(string(plain), &err)
	r := &Record{ID: stored.ID, Time: stored.Time}
	for _, text := range r.texts() {
		*text = d.String(ber.OctetString)
	}
	for d.Peek() == ber.Sequence {
		change := d.Open(ber.Sequence)
		c := Change{States: [...]*store.Entry{store.DecodeState(&change, tagBefore), store.DecodeState(&change, tagAfter)}}
		if c.FormerValues = change.Strings(ber.Set); c.States == [2]*store.Entry{} {
			d.Fail(ber.ErrTruncated)
		}
		r.Changes = append(r.Changes, c)
	}
	for d.Peek() == tagRoot {
		r.Roots = append(r.Roots, store.DecodeState(&d, tagRoot))
	}
	if d.Peek() == ber.Set {
		r.Strays = d.Strings(ber.Set)
	}
	if err != nil {
		return nil, fmt.Errorf("the change %d of the history is damaged: %w", stored.ID, err)
	}
	return r, nil
}

// Decoded yields the records of stored changes, and ends after an error.
func Decoded(changes iter.Seq2[*store.Change, error]) iter.Seq2[*Record, error] {
	return func(yield func(*Record, error) bool) {
		for stored, err := range changes {
			var r *Record
			if err == nil {
				r, err = Decode(stored)
			}
			if !yield(r, err) || err != nil {
				return
			}
		}
	}
}
