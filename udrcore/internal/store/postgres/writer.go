package postgres

import (
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	putEntry = `INSERT INTO udgate_entries VALUES ($1, $2, $3, $4) ON CONFLICT (key)
		DO UPDATE SET subscriber = excluded.subscriber, entry = excluded.entry`
	deleteEntry   = `DELETE FROM udgate_entries WHERE key = $1`
	putPosting    = `INSERT INTO udgate_postings VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`
	deletePosting = `DELETE FROM udgate_postings WHERE index = $1 AND value = $2 AND key = $3`
	deleteIndex   = `DELETE FROM udgate_postings WHERE index = $1`
	putMeta       = `INSERT INTO udgate_meta VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = excluded.value`
	deleteMeta    = `DELETE FROM udgate_meta WHERE name = $1`
)

// maxQueued bounds the writes that travel together, and so the work that shares
// commitTimeout with the commit.
const maxQueued = 256

// writer implements [store.Writer]. A write that fails is reported by a later
// call, or by the commit.
type writer struct {
	reader
	// destinations have been given notifications.
	destinations []string
	subscribed   bool
}

func newWriter(s *session) *writer { return &writer{reader: reader{session: s, confirmed: true}} }

func (w *writer) write(sql string, args ...any) error {
	if w.queue(sql, args...); w.queued.Len() >= maxQueued {
		return w.flush()
	}
	return w.err
}

func (w *writer) Put(e *store.Entry) error {
	entry := ldapext.EncodeEntry(&ldapwire.SearchResultEntry{DN: e.DN, Attributes: e.Attributes})
	w.remember(e.Key, e, len(entry))
	return w.write(putEntry, []byte(e.Key), len(e.Parent), []byte(e.Subscriber), entry)
}

func (w *writer) Delete(key string) error {
	w.remember(key, nil, 0)
	return w.write(deleteEntry, []byte(key))
}

func (w *writer) Index(e *store.Entry, add, remove []store.Term) error {
	for _, t := range remove {
		_ = w.write(deletePosting, t.Index, []byte(t.Value), []byte(e.Key)) // w.err has it
	}
	for _, t := range add {
		_ = w.write(putPosting, t.Index, []byte(t.Value), []byte(e.Key))
	}
	return w.err
}

func (w *writer) DropIndex(index string) error {
	w.queue(deleteIndex, index)
	return w.flush() // it may take longer than a commit may
}

func (w *writer) SetMeta(name, value string) error {
	delete(w.meta, name)
	if value == "" {
		return w.write(deleteMeta, []byte(name))
	}
	return w.write(putMeta, []byte(name), []byte(value))
}
