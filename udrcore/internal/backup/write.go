package backup

import (
	"io"
	"iter"

	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Counts says what a backup holds.
type Counts struct{ Entries, Subscriptions, Notifications int64 }

type writer struct {
	*encoder
	from store.Reader
	Counts
}

// Write writes a backup of the one state that r shows.
func Write(out io.Writer, r store.Reader) (Counts, error) {
	e, err := newEncoder(out)
	w := &writer{encoder: e, from: r}
	for _, part := range []func() error{w.records, w.entries, w.postings, w.subscriptions, w.outbox, w.history, w.end} {
		if err == nil {
			err = part()
		}
	}
	return w.Counts, err
}

// writeAll writes a record for each item, and adds them to count.
func writeAll[T any](e *encoder, kind byte, items iter.Seq2[T, error], encode func(fields, T) fields, count *int64) error {
	for item, err := range items {
		if err == nil {
			err = e.record(kind, encode(e.body, item))
		}
		if err != nil {
			return err
		}
		*count++
	}
	return nil
}

func (w *writer) records() error {
	return directory.EachRecord(w.from, func(name, value string) error { return w.record(kindMeta, w.body.text(name, value)) })
}

func (w *writer) entries() error {
	return writeAll(w.encoder, kindEntry, w.from.Subtree("", ""), fields.entry, &w.Entries)
}

func (w *writer) postings() error {
	indexes, err := index.List(w.from)
	for _, x := range indexes {
		encode := func(f fields, p store.Posting) fields { return f.text(x.Name, p.Value, p.Key) }
		if err := writeAll(w.encoder, kindPosting, w.from.Lookup(x.Postings()), encode, new(int64)); err != nil {
			return err
		}
	}
	return err
}

func (w *writer) subscriptions() error {
	return writeAll(w.encoder, kindSubscription, w.from.Subscriptions(""), fields.subscription, &w.Subscriptions)
}

func (w *writer) outbox() error {
	last, err := w.from.LastNotificationID()
	if err != nil {
		return err
	}
	if err := w.record(kindLastID, w.body.number(last)); err != nil {
		return err
	}
	backlogs, err := w.from.Backlogs()
	for _, b := range backlogs {
		for _, queue := range []iter.Seq2[*store.Notification, error]{w.from.Pending(b.Destination), w.from.Parked(b.Destination, 0)} {
			if err := writeAll(w.encoder, kindNotification, queue, fields.notification, &w.Notifications); err != nil {
				return err
			}
		}
	}
	return err
}

// history leaves out the checkpoints, so that no cookie of a consumer outlives a restore.
func (w *writer) history() error {
	horizon, err := w.from.Horizon()
	if err == nil && horizon.ID > 0 {
		err = w.record(kindHorizon, w.body.number(horizon.ID).time(horizon.Time))
	}
	if err != nil {
		return err
	}
	return writeAll(w.encoder, kindChange, w.from.ChangesAfter(0), fields.change, new(int64))
}
