package postgres

import (
	"crypto/rand"
	"iter"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	selectQueue = `SELECT destination, id, subscriber, queued, reason, record FROM udgate_outbox
		WHERE parked = $1 AND destination = $2 AND id > $3 ORDER BY id LIMIT $4`
	selectArrivals = `SELECT ARRAY(SELECT id FROM udgate_outbox WHERE NOT parked AND destination = $1 AND id > $2 ORDER BY id LIMIT $3)`
	selectLastID   = `SELECT CASE WHEN is_called THEN last_value ELSE 0 END FROM udgate_notification_ids`

	// Each ID is found by the whole key, so that no plan can come to read the rest of the queue.
	eachPending = ` FROM unnest($2::bigint[]) WITH ORDINALITY AS asked (id, place), LATERAL
		(SELECT * FROM udgate_outbox WHERE NOT parked AND destination = $1 AND id = asked.id LIMIT 1) AS o`
	selectStillPending = `SELECT o.id` + eachPending
	selectFetched      = `SELECT destination, id, subscriber, queued, reason, record, place, through FROM
		(SELECT o.*, place, sum(octet_length(record)) OVER (ORDER BY place) AS through` + eachPending + `) AS found
		WHERE through - octet_length(record) < $3`

	// These two write to the log, and leave nothing.
	leaveMark  = `INSERT INTO udgate_lanes VALUES ('', $1, 0, now())`
	removeMark = `DELETE FROM udgate_lanes WHERE destination = '' AND holder = $1`
)

func scanNotification(row pgx.CollectableRow, more ...any) (*store.Notification, error) {
	var n store.Notification
	var subscriber []byte
	err := row.Scan(append([]any{&n.Destination, &n.ID, &subscriber, &n.Queued, &n.Parked, &n.Record}, more...)...)
	n.Subscriber, n.Queued = string(subscriber), n.Queued.UTC()
	return &n, err
}

func (r *reader) Pending(destination string) iter.Seq2[*store.Notification, error] {
	return r.inQueue(destination, false, 0)
}

func (r *reader) Parked(destination string, after int64) iter.Seq2[*store.Notification, error] {
	return r.inQueue(destination, true, after)
}

func (r *reader) inQueue(destination string, parked bool, after int64) iter.Seq2[*store.Notification, error] {
	scan := func(row pgx.CollectableRow) (*store.Notification, error) { return scanNotification(row) }
	return chunks(func(last **store.Notification, limit int) ([]*store.Notification, error) {
		if last != nil {
			return all(r.session, scan, selectQueue, parked, destination, (*last).ID, limit)
		}
		return all(r.session, scan, selectQueue, parked, destination, after, limit)
	})
}

func (r *reader) Arrivals(destination string, after int64, limit int) (a store.Arrivals, err error) {
	r.queue(selectArrivals, destination, after, limit).QueryRow(func(row pgx.Row) error { return row.Scan(&a.IDs) })
	err = r.flush()
	// After a failover or a restore the IDs may be others, so each link has its own epoch.
	a.Settled, a.Epoch = r.settled, r.link.outbox.epoch
	return a, err
}

func (r *reader) Fetch(destination string, ids []int64) ([]*store.Notification, int, error) {
	var place, size int
	scan := func(row pgx.CollectableRow) (*store.Notification, error) { return scanNotification(row, &place, &size) }
	found, err := all(r.session, scan, selectFetched, destination, ids, store.MaxFetchBytes)
	if err == nil && len(found) > 0 {
		err = r.confirm()
	}
	if err != nil {
		return nil, 0, err
	}
	if size < store.MaxFetchBytes {
		place = len(ids)
	}
	return found, place, nil
}

func (r *reader) StillPending(destination string, ids []int64) ([]int64, error) {
	return all(r.session, pgx.RowTo[int64], selectStillPending, destination, ids)
}

// confirm waits until the standby has all that r can see, so that no notification
// tells of a commit that a failover could lose. PostgreSQL shows such a commit if
// its wait was cancelled, or the primary has restarted. The log is replicated in
// order, so one more commit proves all before it.
func (r *reader) confirm() error {
	if r.confirmed || !r.link.replicated.Load() {
		return nil
	}
	s, mark := r.link.writing(r.ctx), rand.Text()
	s.queue(leaveMark, mark)
	s.queue(removeMark, mark)
	if err := s.commit(); err != nil {
		return unavailable(err)
	}
	r.confirmed = true
	return nil
}

func (r *reader) LastNotificationID() (int64, error) { return one[int64](r.session, selectLastID) }

// outgoing is what an update adds to the outbox.
type outgoing struct {
	notifications []*store.Notification
	reservedID    *int64
}

func (o *outgoing) Enqueue(n *store.Notification) error {
	o.notifications = append(o.notifications, n)
	return nil
}

func (o *outgoing) ReserveNotificationIDs(last int64) error {
	if last > 0 && (o.reservedID == nil || last > *o.reservedID) {
		o.reservedID = &last
	}
	return nil
}

// destinations returns those that are given work.
func (o *outgoing) destinations() (all []string) {
	for _, n := range o.notifications {
		if n.Parked == "" && !slices.Contains(all, n.Destination) {
			all = append(all, n.Destination)
		}
	}
	return all
}
