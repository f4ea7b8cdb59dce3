package embedded

import (
	"fmt"
	"iter"

	"github.com/cockroachdb/pebble/v2"

	"github.com/udgate/udgate/udrcore/internal/store"
)

func queuePrefix(space byte, destination string) []byte {
	return append(spaceKey(space, destination), 0)
}

func notificationKey(space byte, destination string, id int64) []byte {
	return appendFixed(queuePrefix(space, destination), id)
}

func encodeNotification(n *store.Notification) []byte {
	b := appendTime(make([]byte, 0, 128+len(n.Record)), n.Queued)
	return append(appendText(appendText(b, n.Subscriber), n.Parked), n.Record...)
}

// decodeNotification takes the key without its first byte.
func decodeNotification(key, record string) (*store.Notification, error) {
	split := len(key) - fixedLength
	id, d := decoder{rest: key[split:]}, decoder{rest: record}
	n := &store.Notification{Destination: key[:split-1], ID: id.fixed(), Queued: d.time(), Subscriber: d.text(), Parked: d.text()}
	if d.damaged {
		return nil, fmt.Errorf("the record of the notification %d is damaged", n.ID)
	}
	n.Record = []byte(d.rest)
	return n, nil
}

// tally is the record of one destination's backlog.
type tally struct {
	pending, parked int64
	// first is the lowest pending ID. Starting there spares a reader the
	// tombstones of all that has been delivered.
	first int64
}

func decodeTally(destination, record string) (tally, error) {
	d := decoder{rest: record}
	t := tally{pending: d.fixed(), parked: d.fixed(), first: d.fixed()}
	if d.damaged && record != "" {
		return t, fmt.Errorf("the record of the backlog of %q is damaged", destination)
	}
	return t, nil
}

func (r *reader) tally(destination string) (tally, error) {
	record, err := get(r.from, spaceKey(spaceBacklog, destination))
	if err != nil {
		return tally{}, err
	}
	return decodeTally(destination, record)
}

func (w *writer) setTally(destination string, t tally) error {
	key := spaceKey(spaceBacklog, destination)
	if t.pending+t.parked == 0 {
		return w.batch.Delete(key, nil)
	}
	return w.batch.Set(key, appendFixed(appendFixed(appendFixed(nil, t.pending), t.parked), t.first), nil)
}

func (r *reader) queue(space byte, destination string, start []byte) iter.Seq2[*store.Notification, error] {
	return decoded(r.scan(queuePrefix(space, destination), start, (*pebble.Iterator).Next), decodeNotification)
}

// head returns the first pending notification, or nil.
func (r *reader) head(destination string, t tally) (*store.Notification, error) {
	if t.pending > 0 {
		for n, err := range r.queue(spacePending, destination, notificationKey(spacePending, destination, t.first)) {
			return n, err
		}
	}
	return nil, nil
}

func (r *reader) Pending(destination string) iter.Seq2[*store.Notification, error] {
	return func(yield func(*store.Notification, error) bool) {
		if t, err := r.tally(destination); err != nil {
			yield(nil, err)
		} else if t.pending > 0 {
			r.queue(spacePending, destination, notificationKey(spacePending, destination, t.first))(yield)
		}
	}
}

func (r *reader) Parked(destination string, after int64) iter.Seq2[*store.Notification, error] {
	return r.queue(spaceParked, destination, successor(notificationKey(spaceParked, destination, after)))
}

func (r *reader) Backlogs() (all []store.Backlog, err error) {
	for b, err := range decoded(r.scan([]byte{spaceBacklog}, nil, (*pebble.Iterator).Next), r.backlog) {
		if err != nil {
			return nil, err
		}
		all = append(all, b)
	}
	return all, nil
}

func (r *reader) backlog(destination, record string) (store.Backlog, error) {
	t, err := decodeTally(destination, record)
	if err != nil {
		return store.Backlog{}, err
	}
	b := store.Backlog{Destination: destination, Pending: t.pending, Parked: t.parked}
	head, err := r.head(destination, t)
	if head != nil {
		b.Oldest = head.Queued
	}
	return b, err
}

func (r *reader) LastNotificationID() (int64, error) { return r.counter(counterLastID) }

func (w *writer) ReserveNotificationIDs(last int64) error {
	_, err := w.advance(counterLastID, func(n int64) int64 { return max(n, last) })
	return err
}

func (w *writer) Enqueue(n *store.Notification) error {
	t, err := w.tally(n.Destination)
	id := n.ID
	if err == nil && id == 0 {
		id, err = w.advance(counterLastID, increment)
	}
	if err != nil {
		return err
	}
	if err := w.insert(n, id, &t); err != nil {
		return err
	}
	return w.setTally(n.Destination, t)
}

// insert writes n under id, and counts it in t.
func (w *writer) insert(n *store.Notification, id int64, t *tally) error {
	if n.Parked != "" {
		t.parked++
		return w.batch.Set(notificationKey(spaceParked, n.Destination, id), encodeNotification(n), nil)
	}
	if t.pending++; t.pending == 1 || id < t.first {
		t.first = id
	}
	w.woken[n.Destination] = true
	return w.batch.Set(notificationKey(spacePending, n.Destination, id), encodeNotification(n), nil)
}

// extract deletes a notification from a space and from t, and returns it, or nil.
func (w *writer) extract(space byte, destination string, id int64, t *tally) (*store.Notification, error) {
	count := &t.pending
	if space == spaceParked {
		count = &t.parked
	}
	if *count == 0 {
		return nil, nil
	}
	key := notificationKey(space, destination, id)
	record, err := get(w.from, key)
	if record == "" {
		return nil, err
	}
	*count--
	if err := w.batch.Delete(key, nil); err != nil {
		return nil, err
	}
	return decodeNotification(string(key[1:]), record)
}
