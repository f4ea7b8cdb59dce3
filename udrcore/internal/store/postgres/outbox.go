package postgres

import (
	"iter"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	selectQueue = `SELECT destination, id, subscriber, queued, reason, record FROM udgate_outbox
		WHERE parked = $1 AND destination = $2 AND id > $3 ORDER BY id LIMIT $4`
	selectBacklogs = `SELECT destination, count(*) FILTER (WHERE NOT parked), count(*) FILTER (WHERE parked),
		(SELECT queued FROM udgate_outbox WHERE NOT parked AND destination = o.destination ORDER BY id LIMIT 1)
		FROM udgate_outbox AS o GROUP BY destination ORDER BY destination`
	selectLastID = `SELECT CASE WHEN is_called THEN last_value ELSE 0 END FROM udgate_notification_ids`

	putNotification = `INSERT INTO udgate_outbox
		VALUES (coalesce(nullif($1::bigint, 0), nextval('udgate_notification_ids')), $2, $3, $4, $5, $6, $7)`
	reserveIDs = `SELECT setval('udgate_notification_ids', $1) FROM udgate_notification_ids WHERE last_value <= $1`
	// touchLease writes a row and changes nothing.
	touchLease = `INSERT INTO udgate_leases AS l VALUES ($1, '', '-infinity') ON CONFLICT (destination) DO UPDATE SET holder = l.holder`
)

func scanNotification(row pgx.CollectableRow) (*store.Notification, error) {
	var n store.Notification
	var subscriber []byte
	err := row.Scan(&n.Destination, &n.ID, &subscriber, &n.Queued, &n.Parked, &n.Record)
	n.Subscriber, n.Queued = string(subscriber), n.Queued.UTC()
	return &n, err
}

func (r *reader) Pending(destination string) iter.Seq2[*store.Notification, error] {
	return r.notifications(destination, false, 0)
}

func (r *reader) Parked(destination string, after int64) iter.Seq2[*store.Notification, error] {
	return r.notifications(destination, true, after)
}

func (r *reader) notifications(destination string, parked bool, after int64) iter.Seq2[*store.Notification, error] {
	return chunks(func(last **store.Notification, limit int) ([]*store.Notification, error) {
		from := after
		if last != nil {
			from = (*last).ID
		}
		found, err := all(r.session, scanNotification, selectQueue, parked, destination, from, limit)
		if err == nil && len(found) > 0 && !parked {
			err = r.confirm(destination)
		}
		return found, err
	})
}

// confirm waits until the standby has all that r can see, so that no notification
// tells of a commit that a failover could lose. PostgreSQL shows such a commit if
// its wait was cancelled, or the primary has restarted. The log is replicated in
// order, so one more commit proves all before it.
func (r *reader) confirm(destination string) error {
	if r.confirmed || !r.link.replicated.Load() {
		return nil
	}
	s := r.link.writing(r.ctx)
	s.queue(touchLease, destination)
	if err := s.commit(); err != nil {
		return unavailable(err)
	}
	r.confirmed = true
	return nil
}

func (r *reader) Backlogs() ([]store.Backlog, error) {
	return all(r.session, func(row pgx.CollectableRow) (b store.Backlog, err error) {
		var oldest pgtype.Timestamptz
		err = row.Scan(&b.Destination, &b.Pending, &b.Parked, &oldest)
		b.Oldest = oldest.Time.UTC()
		return b, err
	}, selectBacklogs)
}

func (r *reader) LastNotificationID() (int64, error) { return one[int64](r.session, selectLastID) }

func (w *writer) Enqueue(n *store.Notification) error {
	if n.Parked == "" && !slices.Contains(w.destinations, n.Destination) {
		w.destinations = append(w.destinations, n.Destination)
	}
	return w.write(putNotification, n.ID, n.Queued, n.Parked != "", n.Destination, n.Parked, []byte(n.Subscriber), notNull(n.Record))
}

func (w *writer) ReserveNotificationIDs(last int64) error { return w.write(reserveIDs, last) }
