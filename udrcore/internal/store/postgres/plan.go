package postgres

import (
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// A rowAction is what a commit does to a row. Each fails the commit unless the row
// is as the update saw it.
type rowAction string

const (
	glanceAtRow rowAction = "glance" // keeps its entries from coming or going
	readRow     rowAction = "read"   // keeps it from changing
	takeTurn    rowAction = "turn"   // also keeps out others that take a turn
	keepAbsent  rowAction = "absent" // keeps its key free
	insertRow   rowAction = "insert"
	updateRow   rowAction = "update"  // changes attributes, beside those who glance at it
	reshapeRow  rowAction = "reshape" // adds or removes entries
	deleteRow   rowAction = "delete"
)

// A rowStep is one row's part in a commit.
type rowStep struct {
	action rowAction
	seen   *int64 // its version; nil for a turn on a row that was not read
	// entries are those that it is to hold. They are nil if only its version changes.
	entries []*store.Entry
	encoded []byte // those entries, if that has been done ahead
}

// nextVersion changes the upper half at random, so that a row which is deleted and
// added again is not taken for the one before.
func (s rowStep) nextVersion() int64 {
	if s.action == updateRow {
		return *s.seen + 1
	}
	return int64(rand.Uint32()) << 32
}

// A rowEdit is a row that the update changes.
type rowEdit struct {
	old      *row                    // nil if it is new
	entries  map[string]*store.Entry // nil if they stay as they are
	reshaped bool
}

func (e *rowEdit) size() (size int) {
	for _, entry := range e.entries {
		size += sizeOf(entry)
	}
	return size
}

// A layout decides in which row each entry of an update comes to lie.
type layout struct {
	w     *writer
	edits map[string]*rowEdit
	// turns are the subscribers whose rows the update may not change, though it
	// changes their aliases or notifies of them.
	turns map[string]bool
}

// plan returns what the commit must do to each row.
func (w *writer) plan() (map[string]rowStep, error) {
	l := layout{w: w, edits: map[string]*rowEdit{}, turns: map[string]bool{}}
	keys := slices.Sorted(maps.Keys(w.entries))
	w.rewritten = map[string]bool{}
	wanted := slices.Clone(keys)
	for _, key := range keys {
		if e := w.entries[key]; e != nil && ownerOf(e) != "" {
			wanted = append(wanted, e.Subscriber)
		}
	}
	w.ask(wanted...)
	if len(w.asked) > 0 {
		if err := w.flush(); err != nil {
			return nil, err
		}
	}
	for _, key := range keys { // a subscriber's root comes before the rest of it
		if err := l.place(key, w.entries[key]); err != nil {
			return nil, err
		}
	}
	for _, key := range slices.Collect(maps.Keys(l.edits)) {
		if err := l.split(key); err != nil {
			return nil, err
		}
	}
	for _, n := range w.notifications {
		l.turns[n.Subscriber] = l.turns[n.Subscriber] || n.ID == 0
	}
	return l.steps(), nil
}

// touch returns the edit of a row, which so far only gives it a new version.
func (l *layout) touch(key string) *rowEdit {
	if l.edits[key] == nil {
		l.edits[key] = &rowEdit{old: l.w.rows[key]}
	}
	return l.edits[key]
}

// open returns the edit of a row whose entries are to change.
func (l *layout) open(key string) (*rowEdit, error) {
	edit := l.touch(key)
	if edit.entries != nil {
		return edit, nil
	}
	edit.entries = map[string]*store.Entry{}
	if edit.old == nil {
		return edit, nil
	}
	entries, err := l.w.entriesOf(edit.old)
	for _, e := range entries {
		edit.entries[e.Key] = e
	}
	return edit, err
}

// place takes the entry with key out of its row, and puts after, unless that is nil.
func (l *layout) place(key string, after *store.Entry) error {
	holder, err := l.w.locate(key)
	if err != nil {
		return err
	}
	var before *store.Entry
	var from, to *rowEdit
	if holder != nil {
		if from, err = l.open(holder.key); err != nil {
			return err
		}
		before, l.w.rewritten[key] = from.entries[key], true
		delete(from.entries, key)
	}
	if after != nil {
		if to, err = l.homeOf(after); err != nil {
			return err
		}
		to.entries[key] = after
	}
	if before == nil && after == nil {
		return nil
	}
	reshaped := from != to || l.w.deleted[key] || before.DN != after.DN || before.Subscriber != after.Subscriber
	for _, edit := range [...]*rowEdit{from, to} {
		if edit != nil {
			edit.reshaped = edit.reshaped || reshaped
		}
	}
	l.involve(before, reshaped)
	l.involve(after, reshaped)
	return nil
}

// homeOf returns the row of e's subscriber if e fits there, and otherwise its own.
func (l *layout) homeOf(e *store.Entry) (*rowEdit, error) {
	root := l.w.rows[e.Subscriber]
	if small := root != nil && root.encoded != nil; liesInSubscriber(e) && (small || l.w.entries[e.Subscriber] != nil) {
		edit, err := l.open(e.Subscriber)
		if err != nil || edit.entries[e.Subscriber] != nil && edit.size()+sizeOf(e) <= maxSharedRow {
			return edit, err
		}
	}
	return l.open(e.Key)
}

// involve makes a change of e, which may be nil, a change of its subscriber.
func (l *layout) involve(e *store.Entry, reshaped bool) {
	switch {
	case e == nil:
	case ownerOf(e) != "":
		l.turns[e.Subscriber] = true
	case liesInSubscriber(e) && l.w.rows[e.Subscriber] != nil:
		root := l.touch(e.Subscriber)
		root.reshaped = root.reshaped || reshaped
	}
}

// split gives rows of their own to the entries that can no longer share one: its
// first entry has gone, or has grown.
func (l *layout) split(key string) error {
	edit := l.edits[key]
	for _, other := range slices.Backward(slices.Sorted(maps.Keys(edit.entries))) {
		if other == key || edit.entries[key] != nil && edit.size() <= maxSharedRow {
			break
		}
		own, err := l.open(other)
		if err != nil {
			return err
		}
		own.entries[other], own.reshaped, edit.reshaped = edit.entries[other], true, true
		delete(edit.entries, other)
	}
	return nil
}

func (l *layout) steps() map[string]rowStep {
	steps := map[string]rowStep{}
	for key, how := range l.w.relies {
		if r := l.w.rows[key]; r != nil {
			steps[key] = rowStep{action: [...]rowAction{onShape: glanceAtRow, onContents: readRow, onTurn: takeTurn}[how], seen: &r.version}
		} else if !l.isShielded(key) {
			steps[key] = rowStep{action: keepAbsent}
		}
	}
	for key, wanted := range l.turns {
		if r := l.w.rows[key]; wanted && r != nil {
			step := rowStep{action: takeTurn}
			if l.w.relies[key] > 0 {
				step.seen = &r.version
			}
			steps[key] = step
		}
	}
	for key, edit := range l.edits {
		if step, changes := edit.step(); changes {
			steps[key] = step
		}
	}
	return steps
}

// isShielded reports whether key lies in a subscriber whose row the update writes.
// Nobody can add an entry there without writing that row too.
func (l *layout) isShielded(key string) bool {
	for above := range store.Path(key) {
		if edit := l.edits[above]; edit != nil && above != key && edit.entries[above] != nil && edit.entries[above].Subscriber == above {
			return true
		}
	}
	return false
}

func (e *rowEdit) step() (s rowStep, changes bool) {
	s.entries = slices.SortedFunc(maps.Values(e.entries), byKey)
	if e.old == nil {
		s.action = insertRow
		return s, len(s.entries) > 0
	}
	s.seen = &e.old.version
	switch {
	case e.entries != nil && len(e.entries) == 0:
		s.action = deleteRow
	case e.reshaped:
		s.action = reshapeRow
	default:
		s.action = updateRow
	}
	return s, true
}
