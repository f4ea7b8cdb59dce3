package dump

import (
	"iter"
	"maps"
	"slices"

	"github.com/udgate/udgate/internal/ldif"
)

// Waiting holds entries that came before their parents, as they do in a dump after a
// move. Past 1 MiB they go to an encrypted temporary file. The zero value is empty.
type Waiting struct {
	spool  spool
	depths map[int]bool
}

// Empty reports whether no entry waits.
func (w *Waiting) Empty() bool { return len(w.depths) == 0 }

// Add puts aside the text of a record that adds dn. The record is kept even if there is
// an error, but no more should be added then.
func (w *Waiting) Add(line int, dn, text string) error {
	if w.depths == nil {
		w.depths = map[int]bool{}
	}
	depth := KeyOf(dn).Depth()
	w.depths[depth] = true
	return w.spool.add(note{line: line, depth: depth, text: text})
}

// Drain yields the records level by level from the top, so that each parent comes before
// its children, and leaves w empty. An error is the last item.
func (w *Waiting) Drain() iter.Seq2[ldif.Record, error] {
	return func(yield func(ldif.Record, error) bool) {
		depths := slices.Sorted(maps.Keys(w.depths))
		w.depths = nil
		defer w.spool.close()
		for _, depth := range depths {
			for n, err := range w.spool.all() {
				if err == nil && n.depth != depth {
					continue
				}
				var record ldif.Record
				if err == nil {
					record, err = ldif.Reread(n.line, n.text)
				}
				if !yield(record, err) || err != nil {
					return
				}
			}
		}
	}
}
