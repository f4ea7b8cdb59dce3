package postgres

import (
	"encoding/binary"
	"fmt"
	"iter"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A query for many entries leaves out the large ones, which bounds a chunk at
// 4 MiB. Those are fetched singly, if and when their turn comes.
const (
	selectEntries = `SELECT key, parent_length, subscriber, CASE WHEN octet_length(entry) <= 16384 THEN entry END FROM udgate_entries `
	childOrder    = `int4send(parent_length) || key`

	selectEntry    = `SELECT key, parent_length, subscriber, entry FROM udgate_entries WHERE key = $1`
	selectListed   = selectEntries + `WHERE key = ANY ($1)`
	selectSubtree  = selectEntries + `WHERE key >= $1 AND key < $2 ORDER BY key LIMIT $3`
	selectChildren = selectEntries + `WHERE ` + childOrder + ` >= $1 AND ` + childOrder + ` < $2 ORDER BY ` + childOrder + ` LIMIT $3`
	selectAnyBelow = `SELECT true FROM udgate_entries WHERE key > $1 AND key < $2 ORDER BY key LIMIT 1`
	selectMeta     = `SELECT value FROM udgate_meta WHERE name = $1`
)

// maxRemembered bounds the bytes of entries that a reader keeps at hand.
const maxRemembered = 8 << 20

// reader implements [store.Reader].
type reader struct {
	*session

	// known saves asking again: nothing changes in a transaction but by its own
	// writes. An entry that is absent is nil.
	known     map[string]*store.Entry
	knownSize int
	meta      map[string]string
	// listed are the postings that Lookup fetched last.
	listed []store.Posting
	// confirmed means that the standby has all that this reader can see.
	confirmed bool
}

// entryRow is a row of udgate_entries.
type entryRow struct {
	key, subscriber []byte
	parentLength    int
	entry           []byte // nil if it was left out
}

func scanEntry(row pgx.CollectableRow) (e entryRow, err error) {
	err = row.Scan(&e.key, &e.parentLength, &e.subscriber, &e.entry)
	return e, err
}

func (row entryRow) decode() (*store.Entry, error) {
	key := string(row.key)
	e, err := ldapext.DecodeEntry(row.entry)
	if err != nil || row.parentLength < 0 || row.parentLength > len(key) {
		return nil, fmt.Errorf("the row of the entry with key %q is damaged", key)
	}
	return &store.Entry{Key: key, Parent: key[:row.parentLength], Subscriber: string(row.subscriber), DN: e.DN, Attributes: e.Attributes}, nil
}

func (r *reader) remember(key string, e *store.Entry, size int) {
	if r.knownSize += len(key) + size; r.known == nil || r.knownSize > maxRemembered {
		r.known, r.knownSize = map[string]*store.Entry{}, len(key)+size
	}
	r.known[key] = e
}

func (r *reader) Get(key string) (*store.Entry, error) {
	if _, ok := r.known[key]; !ok {
		if err := r.fetchListed(key); err != nil {
			return nil, err
		}
	}
	if e, ok := r.known[key]; ok {
		return e, nil
	}
	r.remember(key, nil, 0)
	if err := r.fetch(selectEntry, []byte(key)); err != nil {
		delete(r.known, key)
		return nil, err
	}
	return r.known[key], nil
}

// fetch remembers the entries that a query selects.
func (r *reader) fetch(sql string, args ...any) error {
	rows, err := all(r.session, scanEntry, sql, args...)
	if err != nil {
		return err
	}
	for _, row := range rows {
		if row.entry == nil {
			continue
		}
		e, err := row.decode()
		if err != nil {
			return err
		}
		r.remember(e.Key, e, len(row.entry))
	}
	return nil
}

func (r *reader) Meta(name string) (string, error) {
	if value, ok := r.meta[name]; ok {
		return value, nil
	}
	value, err := one[[]byte](r.session, selectMeta, []byte(name))
	if err == nil {
		r.meta = map[string]string{name: string(value)} // the catalog is asked for again and again
	}
	return string(value), err
}

func (r *reader) HasChildren(key string) (bool, error) {
	return one[bool](r.session, selectAnyBelow, []byte(key), prefixEnd(key))
}

func (r *reader) Subtree(key, after string) iter.Seq2[*store.Entry, error] {
	return r.entries(selectSubtree, nil, key, after)
}

func (r *reader) Children(key, after string) iter.Seq2[*store.Entry, error] {
	return r.entries(selectChildren, binary.BigEndian.AppendUint32(nil, uint32(len(key))), key, after)
}

// entries scans the subtree of top in an index whose keys start with lead.
func (r *reader) entries(sql string, lead []byte, top, after string) iter.Seq2[*store.Entry, error] {
	bound := func(key []byte) []byte { return append(lead[:len(lead):len(lead)], key...) }
	rows := chunks(func(last *entryRow, limit int) ([]entryRow, error) {
		from := after
		if last != nil {
			from = string(last.key)
		}
		return all(r.session, scanEntry, sql, bound(startAt(top, from)), bound(prefixEnd(top)), limit)
	})
	return func(yield func(*store.Entry, error) bool) {
		for row, err := range rows {
			var e *store.Entry
			if err == nil {
				e, err = r.complete(row)
			}
			if e == nil && err == nil {
				continue // the update has deleted it meanwhile
			}
			if !yield(e, err) || err != nil {
				return
			}
		}
	}
}

func (r *reader) complete(row entryRow) (*store.Entry, error) {
	if row.entry == nil {
		return r.Get(string(row.key))
	}
	return row.decode()
}
