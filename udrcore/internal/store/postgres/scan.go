package postgres

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const selectRange = `SELECT ` + rowColumns + ` FROM udgate_directory AS d WHERE key >= $1 AND key < $2 ORDER BY key LIMIT $3`

// selectSubscriber takes the row at or before a key. If that has a subscriber, it
// gives the rows on the subscriber's path, and the key of the row that follows them.
const selectSubscriber = `SELECT ` + rowColumns + `, s.key, (SELECT key FROM udgate_directory WHERE key > s.key ORDER BY key LIMIT 1) FROM (
		SELECT coalesce(owner, key) AS key FROM (SELECT * FROM udgate_directory WHERE key <= $1 ORDER BY key DESC LIMIT 1) AS nearest
		WHERE owner IS NOT NULL OR get_byte(substr(entries, 1, 1), 0) & $2 <> 0
	) AS s JOIN udgate_directory AS d ON d.key = ANY (ARRAY(
		SELECT substr(s.key, 1, i) FROM generate_series(1, length(s.key)) AS i WHERE get_byte(s.key, i - 1) = ascii(',')))`

// ExpectSubscriber serves [store.ExpectSubscriber]. A subscriber that fits in one
// row can then be scanned without another round trip.
func (r *reader) ExpectSubscriber(key string) {
	if r.keepsRows {
		return // an update counts the rows of each range, for its commit to check
	}
	r.queue(selectSubscriber, []byte(key), flagSubscriber).Query(func(rows pgx.Rows) error {
		var s rowScan
		var top, next []byte
		_, err := pgx.ForEachRow(rows, append(s.columns()[:4], &top, &next), func() error {
			r.remember(&s)
			return nil
		})
		if err != nil || top == nil {
			return err
		}
		for above := range store.Path(string(top)) {
			if _, found := r.rows[above]; !found {
				r.rows[above] = nil
			}
		}
		r.rowless = span{start: string(top) + "\x00", end: cmp.Or(string(next), string(prefixEnd(string(top))))}
		return nil
	})
}

// rowsBetween returns up to limit rows whose keys are from start up to end, and has
// the rows on the path to above at hand.
func (r *reader) rowsBetween(above, start, end string, limit int) ([]*row, error) {
	// The row at above, which is start or lies before it, is on the path.
	if r.rowless.contains(max(start, above+"\x00")) && end <= r.rowless.end && r.knowsPath(above) {
		return nil, nil
	}
	r.ask(above)
	return all(r.session, func(columns pgx.CollectableRow) (*row, error) {
		var s rowScan
		err := columns.Scan(s.columns()[:4]...)
		return r.remember(&s), err
	}, selectRange, []byte(start), []byte(end), limit)
}

func (r *reader) knowsPath(key string) bool {
	for above := range store.Path(key) {
		if _, known := r.rows[above]; !known && !r.rowless.contains(above) {
			return false
		}
	}
	return true
}

// A span is the entries with keys from start up to end, as one round trip found them.
type span struct {
	start, end string
	// size counts the rows whose own keys are in the span.
	size    int
	holders map[string]*row // by the key of each entry
}

func (s *span) contains(key string) bool { return key >= s.start && key < s.end }

func (s *span) add(r *row) error {
	if !isShared(r.encoded) {
		if s.contains(r.key) {
			s.holders[r.key] = r
		}
		return nil
	}
	entries, err := r.decoded()
	for _, e := range entries {
		if s.contains(e.Key) {
			s.holders[e.Key] = r
		}
	}
	return err
}

// fetchSpan reads up to limit rows from start on, and the rows above start, whose
// entries may reach into the span.
func (r *reader) fetchSpan(start, end string, limit int) (*span, error) {
	r.makeRoom()
	above := start[:strings.LastIndexByte(start, ',')+1]
	found, err := r.rowsBetween(above, start, end, limit)
	if err != nil {
		return nil, err
	}
	s := &span{start: start, end: end, size: len(found), holders: make(map[string]*row, len(found))}
	if len(found) == limit {
		s.end = found[limit-1].key + "\x00"
	}
	for key := range store.Path(above) {
		if r.rows[key] != nil {
			found = append(found, r.rows[key])
		}
	}
	for _, candidate := range found {
		if err := s.add(candidate); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// A scanner goes through a subtree. A writer gives it its own functions, which add
// its changes and note what it has read.
type scanner struct {
	fetch func(start, end string, limit int) (*span, error)
	entry func(holder *row, key string) (*store.Entry, error)
}

func (r *reader) scanner() scanner { return scanner{r.fetchSpan, r.entryIn} }

// scan yields the entries of the subtree of top whose keys are greater than after.
// With childrenOnly it yields only top's children, and leaps over their subtrees.
func (sc scanner) scan(top, after string, limit int, childrenOnly bool) iter.Seq2[*store.Entry, error] {
	return func(yield func(*store.Entry, error) bool) {
		start, end := string(startAt(top, after)), string(prefixEnd(top))
		for size := limit; start < end; size = min(4*size, largestChunk) {
			if child := childAbove(top, start); childrenOnly && child != "" {
				start = string(prefixEnd(child))
			}
			s, err := sc.fetch(start, end, size)
			if err != nil {
				yield(nil, err)
				return
			}
			wanted := 0
			for _, key := range slices.Sorted(maps.Keys(s.holders)) {
				if childrenOnly && (key == top || childAbove(top, key) != key) {
					continue
				}
				wanted++
				e, err := sc.entry(s.holders[key], key)
				if (e != nil || err != nil) && !yield(e, err) || err != nil {
					return
				}
			}
			if start = s.end; wanted <= s.size/firstChunk {
				size = firstChunk / 4 // most rows were deep below one child
			}
		}
	}
}

// childAbove returns the key of the child of top at or above key, or "".
func childAbove(top, key string) string {
	rest, below := strings.CutPrefix(key, top)
	if end := strings.IndexByte(rest, ','); below && end >= 0 {
		return key[:len(top)+end+1]
	}
	return ""
}

func (sc scanner) hasChildren(key string) (bool, error) {
	for _, err := range sc.scan(key, key, 1, false) {
		return err == nil, err
	}
	return false, nil
}

func (r *reader) HasChildren(key string) (bool, error) { return r.scanner().hasChildren(key) }

func (r *reader) Subtree(key, after string) iter.Seq2[*store.Entry, error] {
	return r.scanner().scan(key, after, firstChunk, false)
}

func (r *reader) Children(key, after string) iter.Seq2[*store.Entry, error] {
	return r.scanner().scan(key, after, firstChunk, true)
}
