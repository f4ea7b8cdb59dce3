package embedded

import (
	"github.com/cockroachdb/pebble/v2"

	"github.com/udgate/udgate/udrcore/internal/store"
)

func (r *reader) Arrivals(destination string, after int64, limit int) (a store.Arrivals, err error) {
	// Updates commit one by one, so no ID can appear below the last.
	if a.Settled, err = r.LastNotificationID(); err != nil {
		return a, err
	}
	t, err := r.tally(destination)
	if err != nil || t.pending == 0 {
		return a, err
	}
	start := notificationKey(spacePending, destination, max(t.first, after+1))
	for it, err := range r.scan(queuePrefix(spacePending, destination), start, (*pebble.Iterator).Next) {
		if err != nil || len(a.IDs) == limit {
			return a, err
		}
		id := decoder{rest: string(it.Key()[len(it.Key())-fixedLength:])}
		a.IDs = append(a.IDs, id.fixed())
	}
	return a, nil
}

func (r *reader) Fetch(destination string, ids []int64) (found []*store.Notification, covered int, err error) {
	for size := 0; covered < len(ids) && size < store.MaxFetchBytes; covered++ {
		key := notificationKey(spacePending, destination, ids[covered])
		record, err := get(r.from, key)
		if err != nil {
			return nil, 0, err
		}
		if record == "" {
			continue
		}
		n, err := decodeNotification(string(key[1:]), record)
		if err != nil {
			return nil, 0, err
		}
		found, size = append(found, n), size+len(record)
	}
	return found, covered, nil
}

func (r *reader) StillPending(destination string, ids []int64) (pending []int64, err error) {
	for _, id := range ids {
		record, err := get(r.from, notificationKey(spacePending, destination, id))
		if err != nil {
			return nil, err
		}
		if record != "" {
			pending = append(pending, id)
		}
	}
	return pending, nil
}
