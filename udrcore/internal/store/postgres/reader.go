package postgres

import (
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// A query leaves out the entries of a large row, which bounds a chunk at about
// 2 MiB. Those are fetched singly, if and when their turn comes. With an alias
// comes the row of its subscriber, which is nearly always wanted next.
const (
	rowColumns = `d.key, d.version, d.owner, CASE WHEN octet_length(d.entries) <= 8192 THEN d.entries END`
	withOwner  = ` LEFT JOIN LATERAL (SELECT version, CASE WHEN octet_length(entries) <= 8192 THEN entries END AS entries
		FROM udgate_directory WHERE key = d.owner AND owner IS NULL LIMIT 1) AS o ON true`

	selectRows  = `SELECT ` + rowColumns + `, o.version, o.entries FROM udgate_directory AS d` + withOwner + ` WHERE d.key = ANY ($1)`
	selectLarge = `SELECT entries FROM udgate_directory WHERE key = $1 AND version = $2`
)

// maxRemembered bounds the bytes of rows that a view keeps at hand.
const maxRemembered = 2 << 20

// reader implements [store.Reader].
type reader struct {
	*session
	outboxView

	// generation is that of the meta records, and 0 until the first round trip.
	generation int64

	// rows saves asking again, since nothing changes in a snapshot. A key that has
	// no row is nil. asked has the keys that the next round trip will settle.
	rows      map[string]*row
	asked     map[string]bool
	rowBytes  int
	keepsRows bool // an update needs them all for its commit
	// decodedBytes counts the entries that were asked for. Their rows may be far smaller.
	decodedBytes int
	// inSnapshot is false for an update that has locked its rows, and sees each commit.
	inSnapshot bool

	// firstPostings has the first chunk of each query that was expected.
	firstPostings map[store.Query]*[]store.Posting
	// listed are the postings that Lookup fetched last.
	listed []store.Posting
	// rowless is a range of keys in which no row begins.
	rowless span

	// shared is set once the reader has had its one read from a shared snapshot.
	shared *sharedSnapshot
	// plainStatements counts those that are queued and that a shared read would stand in for.
	plainStatements int
}

func newReader(s *session, begin string) reader {
	s.queue(begin)
	return reader{session: s, inSnapshot: begin == beginSnapshot, outboxView: s.link.outbox.view(), rows: map[string]*row{}, asked: map[string]bool{}}
}

// rowScan receives rowColumns, and then the columns of withOwner.
type rowScan struct {
	key, owner, entries, ownerEntries []byte
	version, ownerVersion             *int64
}

func (s *rowScan) columns() []any {
	return []any{&s.key, &s.version, &s.owner, &s.entries, &s.ownerVersion, &s.ownerEntries}
}

// remember returns the row that was scanned, or nil if a join found none.
func (r *reader) remember(s *rowScan) *row {
	if s.ownerVersion != nil {
		r.keep(&row{key: string(s.owner), version: *s.ownerVersion, encoded: s.ownerEntries})
	}
	if s.version == nil {
		return nil
	}
	return r.keep(&row{key: string(s.key), version: *s.version, owner: string(s.owner), encoded: s.entries})
}

// keep holds to what was read first, so that an update is checked against that.
func (r *reader) keep(fresh *row) *row {
	if old, known := r.rows[fresh.key]; known {
		if old == nil {
			return fresh
		}
		return old
	}
	r.rows[fresh.key] = fresh
	r.rowBytes += len(fresh.key) + len(fresh.encoded)
	return fresh
}

// makeRoom forgets the rows of a view that has read many.
func (r *reader) makeRoom() {
	if r.rowBytes > maxRemembered && !r.keepsRows {
		r.rows, r.rowBytes = map[string]*row{}, 0
	}
}

// ask has the next round trip fetch the rows on the paths to keys.
func (r *reader) ask(keys ...string) {
	var unknown [][]byte
	for _, key := range keys {
		for above := range store.Path(key) {
			if _, known := r.rows[above]; !known && !r.asked[above] {
				r.asked[above], unknown = true, append(unknown, []byte(above))
			}
		}
	}
	if unknown == nil {
		return
	}
	r.plainStatements++
	r.queue(selectRows, unknown).Query(func(rows pgx.Rows) error {
		var s rowScan
		_, err := pgx.ForEachRow(rows, s.columns(), func() error {
			r.remember(&s)
			return nil
		})
		for _, key := range unknown {
			delete(r.asked, string(key))
			if _, found := r.rows[string(key)]; !found {
				r.rows[string(key)], r.rowBytes = nil, r.rowBytes+len(key)
			}
		}
		return err
	})
}

// fewQueries get a statement each, which brings their rows too.
const fewQueries = 32

// Expect serves [store.Expect].
func (r *reader) Expect(keys []string, queries []store.Query) {
	r.makeRoom()
	r.ask(keys...)
	if len(queries) > fewQueries && !slices.ContainsFunc(queries, func(q store.Query) bool { return q != store.Query{Term: q.Term} }) {
		r.expectMany(queries)
		return
	}
	for _, q := range queries {
		r.expectPostings(q)
	}
}

// holder returns the row among those at hand that holds an entry. With none, sure
// says whether every row that could hold it is known.
func (r *reader) holder(key string) (_ *row, sure bool, err error) {
	if own := r.rows[key]; own != nil {
		return own, true, nil
	}
	sure = true
	for above := range store.Path(key) {
		candidate, known := r.rows[above]
		sure = sure && known
		if candidate == nil {
			continue
		}
		if holds, err := candidate.holds(key); holds || err != nil {
			return candidate, true, err
		}
	}
	return nil, sure, nil
}

// locate returns the row that holds an entry, or nil.
func (r *reader) locate(key string) (*row, error) {
	if found, sure, err := r.holder(key); sure {
		return found, err
	}
	r.makeRoom()
	r.ask(r.withListed(key)...)
	if err := r.flush(); err != nil {
		return nil, err
	}
	found, _, err := r.holder(key)
	return found, err
}

// entriesOf decodes a row, and fetches it first if it is large.
func (r *reader) entriesOf(of *row) ([]*store.Entry, error) {
	if of.encoded == nil {
		encoded, err := one[[]byte](r.session, selectLarge, []byte(of.key), of.version)
		if err != nil {
			return nil, err
		}
		if encoded == nil { // which only an update that reads no snapshot can meet
			r.err = errConflict
			return nil, r.err
		}
		of.encoded, r.rowBytes = encoded, r.rowBytes+len(encoded)
	}
	if of.entries != nil {
		return of.entries, nil
	}
	entries, err := of.decoded()
	for _, e := range entries {
		r.decodedBytes += e.Size()
	}
	return entries, err
}

// Held serves [store.Held].
func (r *reader) Held() int { return r.decodedBytes }

func (r *reader) entryIn(holder *row, key string) (*store.Entry, error) {
	if holder == nil {
		return nil, nil
	}
	entries, err := r.entriesOf(holder)
	return entryWith(key, entries), err
}

func (r *reader) Get(key string) (*store.Entry, error) {
	holder, err := r.locate(key)
	if err != nil {
		return nil, err
	}
	return r.entryIn(holder, key)
}
