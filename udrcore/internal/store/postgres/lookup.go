package postgres

import (
	"iter"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	selectPostings = `SELECT value, key FROM udgate_postings WHERE index = $1 AND `
	selectEqual    = selectPostings + `value = $2 AND key >= $3 AND key < $4 ORDER BY key LIMIT $5`
	selectPrefixed = selectPostings + `(value, key) >= ($2, $3) AND value < $4 ORDER BY value, key LIMIT $5`
)

func scanPosting(row pgx.CollectableRow) (store.Posting, error) {
	var value, key []byte
	err := row.Scan(&value, &key)
	return store.Posting{Value: string(value), Key: string(key)}, err
}

func (r *reader) Lookup(q store.Query) iter.Seq2[store.Posting, error] {
	postings := chunks(func(last *store.Posting, limit int) (_ []store.Posting, err error) {
		after := q.After
		if last != nil {
			after = *last
		}
		if q.Prefix {
			// Under is left to the loop below, so that no statement can run long.
			from := []byte(max(q.Value, after.Value))
			r.listed, err = all(r.session, scanPosting, selectPrefixed, q.Index, from, startAt("", after.Key), prefixEnd(q.Value), limit)
		} else {
			r.listed, err = all(r.session, scanPosting, selectEqual, q.Index, []byte(q.Value), startAt(q.Under, after.Key), prefixEnd(q.Under), limit)
		}
		return r.listed, err
	})
	return func(yield func(store.Posting, error) bool) {
		for p, err := range postings {
			if (err != nil || strings.HasPrefix(p.Key, q.Under)) && !yield(p, err) {
				return
			}
		}
	}
}

// fetchListed gets ahead of a caller that follows postings: if key is that of one,
// the entries of those behind it come in the same round trip.
func (r *reader) fetchListed(key string) error {
	i := slices.IndexFunc(r.listed, func(p store.Posting) bool { return p.Key == key })
	if i < 0 || i == len(r.listed)-1 {
		return nil
	}
	var keys [][]byte
	for _, p := range r.listed[i:] {
		keys = append(keys, []byte(p.Key))
	}
	r.listed = nil
	return r.fetch(selectListed, keys)
}
