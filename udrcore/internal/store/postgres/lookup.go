package postgres

import (
	"iter"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// Each query merges the postings that are found by value alone with the crowded
// ones, which their index keeps in order. WITH TIES takes a value's few together.
const (
	few     = `SELECT value, key FROM udgate_terms WHERE NOT crowded AND index = $1 AND `
	crowded = `SELECT value, key FROM udgate_terms WHERE crowded AND index = $1 AND `

	selectEqual = `(` + few + `value = $2 AND key >= $3 AND key < $4) UNION ALL
		(` + crowded + `value = $2 AND key >= $3 AND key < $4 ORDER BY key LIMIT $5) ORDER BY value, key LIMIT $5`
	selectPrefixed = `(` + few + `value >= $2 AND value < $4 AND (value > $2 OR key >= $3) ORDER BY value FETCH FIRST ($5) ROWS WITH TIES) UNION ALL
		(` + crowded + `(value, key) >= ($2, $3) AND value < $4 ORDER BY value, key LIMIT $5) ORDER BY value, key LIMIT $5`

	// The first chunk comes with the row at or before each key, which is nearly
	// always the one that holds the entry.
	withRowsStart = `SELECT p.value, p.key, ` + rowColumns + `, o.version, o.entries FROM (`
	withRowsEnd   = `) AS p LEFT JOIN LATERAL (SELECT * FROM udgate_directory WHERE key <= p.key ORDER BY key DESC LIMIT 1) AS d ON true` +
		withOwner + ` ORDER BY p.value, p.key`
	selectEqualWithRows    = withRowsStart + selectEqual + withRowsEnd
	selectPrefixedWithRows = withRowsStart + selectPrefixed + withRowsEnd
)

// shortName is how udgate_terms spells an index, which is in each of its rows:
// "imsi" for "is:imsi", and ":to" for "alias-to". No attribute's name has a colon.
func shortName(index string) string {
	if rest, ok := strings.CutPrefix(index, "alias-"); ok {
		return ":" + rest
	}
	return strings.TrimPrefix(index, "is:")
}

// postingBounds returns the first four parameters of a query for postings. With a
// prefix, Under is left to the caller, so that no statement can run long.
func postingBounds(index string, q store.Query, after store.Posting) []any {
	if q.Prefix {
		return []any{index, []byte(max(q.Value, after.Value)), startAt("", after.Key), prefixEnd(q.Value)}
	}
	return []any{index, []byte(q.Value), startAt(q.Under, after.Key), prefixEnd(q.Under)}
}

func scanPosting(row pgx.CollectableRow) (store.Posting, error) {
	var value, key []byte
	err := row.Scan(&value, &key)
	return store.Posting{Value: string(value), Key: string(key)}, err
}

// expectPostings has the next round trip fetch the first chunk of q.
func (r *reader) expectPostings(q store.Query) {
	const mostKept = 4096
	if _, expected := r.firstPostings[q]; expected {
		return
	}
	if r.firstPostings == nil || len(r.firstPostings) > mostKept {
		r.firstPostings = map[store.Query]*[]store.Posting{}
	}
	chunk, sql := new([]store.Posting), selectEqualWithRows
	if q.Prefix {
		sql = selectPrefixedWithRows
	}
	r.firstPostings[q] = chunk
	r.queue(sql, append(postingBounds(shortName(q.Index), q, q.After), firstChunk)...).Query(func(rows pgx.Rows) error {
		var value, key []byte
		var s rowScan
		*chunk = []store.Posting{}
		_, err := pgx.ForEachRow(rows, append([]any{&value, &key}, s.columns()...), func() error {
			*chunk = append(*chunk, store.Posting{Value: string(value), Key: string(key)})
			r.remember(&s)
			return nil
		})
		return err
	})
}

func (r *reader) Lookup(q store.Query) iter.Seq2[store.Posting, error] {
	return under(q, chunks(func(last *store.Posting, limit int) (_ []store.Posting, err error) {
		if last != nil {
			sql := selectEqual
			if q.Prefix {
				sql = selectPrefixed
			}
			r.listed, err = all(r.session, scanPosting, sql, append(postingBounds(shortName(q.Index), q, *last), limit)...)
			return r.listed, err
		}
		r.makeRoom()
		r.expectPostings(q)
		chunk := r.firstPostings[q]
		if *chunk == nil {
			err = r.flush()
		}
		return *chunk, err
	}))
}

// under passes over the postings outside the query's subtree.
func under(q store.Query, postings iter.Seq2[store.Posting, error]) iter.Seq2[store.Posting, error] {
	return func(yield func(store.Posting, error) bool) {
		for p, err := range postings {
			if (err != nil || strings.HasPrefix(p.Key, q.Under)) && !yield(p, err) {
				return
			}
		}
	}
}

// withListed gets ahead of a caller that follows postings: if key is that of one,
// it returns the keys of those behind it too.
func (r *reader) withListed(key string) []string {
	keys := []string{key}
	if i := slices.IndexFunc(r.listed, func(p store.Posting) bool { return p.Key == key }); i >= 0 {
		for _, p := range r.listed[i+1:] {
			keys = append(keys, p.Key)
		}
		r.listed = nil
	}
	return keys
}
