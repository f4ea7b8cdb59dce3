package postgres

import (
	"cmp"
	"iter"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// This file reads the tables of format 1: for their migration, and for a backup or
// a check before it, which must change nothing.

const (
	// A query for many entries leaves out the large ones, which are fetched singly.
	selectFirstEntries = `SELECT key, parent_length, subscriber, CASE WHEN octet_length(entry) <= 16384 THEN entry END FROM udgate_entries `
	selectFirstLarge   = `SELECT entry FROM udgate_entries WHERE key = $1`

	selectFirstPostings = `SELECT value, key FROM udgate_postings WHERE index = $1 AND `
	selectFirstEqual    = selectFirstPostings + `value = $2 AND key >= $3 AND key < $4 ORDER BY key LIMIT $5`
	selectFirstPrefixed = selectFirstPostings + `(value, key) >= ($2, $3) AND value < $4 ORDER BY value, key LIMIT $5`

	selectFirstBacklogs = `SELECT destination, count(*) FILTER (WHERE NOT parked), count(*) FILTER (WHERE parked)
		FROM udgate_outbox GROUP BY destination ORDER BY destination`
)

func (l *link) subscriptionSelection() string {
	if l.tables.version == 1 {
		return `SELECT id, topics, expires, record, 0, 0 FROM udgate_subscriptions `
	}
	return selectSubscriptions
}

// firstEntry is a row of udgate_entries.
type firstEntry struct {
	key, subscriber []byte
	parentLength    int
	entry           []byte // nil if it was left out
}

func scanFirstEntry(row pgx.CollectableRow) (e firstEntry, err error) {
	err = row.Scan(&e.key, &e.parentLength, &e.subscriber, &e.entry)
	return e, err
}

func (row firstEntry) decode() (*store.Entry, error) {
	key := string(row.key)
	e, err := ldapext.DecodeEntry(row.entry)
	if err != nil || row.parentLength < 0 || row.parentLength > len(key) {
		return nil, damagedRow(key)
	}
	return &store.Entry{Key: key, Parent: key[:row.parentLength], Subscriber: string(row.subscriber), DN: e.DN, Attributes: e.Attributes}, nil
}

// firstReader implements [store.Reader], apart from what only delivery asks.
type firstReader struct {
	store.SubscriptionReader
	store.OutboxReader
	store.HistoryReader
	session *session
}

func newFirstReader(r *reader) firstReader { return firstReader{r, r, r, r.session} }

// IsOutdated serves [store.IsOutdated].
func (firstReader) IsOutdated() bool { return true }

func (r firstReader) Meta(name string) (string, error) {
	value, err := one[[]byte](r.session, selectMeta, []byte(name))
	return string(value), err
}

func (r firstReader) between(start, end []byte) iter.Seq2[*store.Entry, error] {
	rows := chunks(func(last *firstEntry, limit int) ([]firstEntry, error) {
		if last != nil {
			start = slices.Concat(last.key, []byte{0})
		}
		return all(r.session, scanFirstEntry, selectFirstEntries+`WHERE key >= $1 AND key < $2 ORDER BY key LIMIT $3`, start, end, limit)
	})
	return func(yield func(*store.Entry, error) bool) {
		for row, err := range rows {
			if err == nil && row.entry == nil {
				row.entry, err = one[[]byte](r.session, selectFirstLarge, row.key)
			}
			var e *store.Entry
			if err == nil {
				e, err = row.decode()
			}
			if !yield(e, err) || err != nil {
				return
			}
		}
	}
}

func (r firstReader) Get(key string) (*store.Entry, error) {
	for e, err := range r.between([]byte(key), []byte(key+"\x00")) {
		return e, err
	}
	return nil, nil
}

func (r firstReader) Subtree(key, after string) iter.Seq2[*store.Entry, error] {
	return r.between(startAt(key, after), prefixEnd(key))
}

func (r firstReader) HasChildren(key string) (bool, error) {
	for _, err := range r.Subtree(key, key) {
		return err == nil, err
	}
	return false, nil
}

func (r firstReader) Children(key, after string) iter.Seq2[*store.Entry, error] {
	return func(yield func(*store.Entry, error) bool) {
		for e, err := range r.Subtree(key, after) {
			if (err != nil || e.Parent == key) && !yield(e, err) {
				return
			}
		}
	}
}

func (r firstReader) Lookup(q store.Query) iter.Seq2[store.Posting, error] {
	sql := selectFirstEqual
	if q.Prefix {
		sql = selectFirstPrefixed
	}
	return under(q, chunks(func(last *store.Posting, limit int) ([]store.Posting, error) {
		return all(r.session, scanPosting, sql, append(postingBounds(q.Index, q, *cmp.Or(last, &q.After)), limit)...)
	}))
}

func (r firstReader) Backlogs() ([]store.Backlog, error) {
	return all(r.session, func(row pgx.CollectableRow) (b store.Backlog, err error) {
		err = row.Scan(&b.Destination, &b.Pending, &b.Parked)
		return b, err
	}, selectFirstBacklogs)
}
