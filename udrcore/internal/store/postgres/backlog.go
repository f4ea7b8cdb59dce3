package postgres

import (
	"math/rand/v2"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// outboxMarks say where the live rows of the outbox begin. While any snapshot is
// open, as a backup's is, PostgreSQL keeps every row that has been delivered, and a
// query from the start of a queue would read them all.
type outboxMarks struct {
	epoch int64
	// settled is an ID at or below which no commit is still running.
	settled atomic.Int64
	// floors has, for each destination, an ID at or below which it has nothing pending.
	floors atomic.Pointer[map[string]int64]
}

func newOutboxMarks() *outboxMarks {
	m := &outboxMarks{epoch: rand.Int64()}
	m.floors.Store(&map[string]int64{})
	return m
}

// outboxView is the marks as they were before a reader's snapshot began.
type outboxView struct {
	settled int64
	floors  map[string]int64
	// confirmed means that the standby has all that this reader can see.
	confirmed bool
}

func (m *outboxMarks) view() outboxView {
	return outboxView{settled: m.settled.Load(), floors: *m.floors.Load()}
}

const (
	selectDestinations = `SELECT destination FROM udgate_destinations ORDER BY destination`
	inQueue            = ` FROM udgate_outbox WHERE parked = $1 AND destination = $2 AND id > $3 ORDER BY id`
	// Past $4 rows, the count is that of the IDs up to the last, as dense as those counted.
	countQueue = `SELECT CASE WHEN count(*) <= $4 THEN count(*)
			ELSE count(*) * ((SELECT id` + inQueue + ` DESC LIMIT 1) - min(id) + 1) / (max(id) - min(id) + 1) END,
		min(id), (array_agg(queued))[1] FROM (SELECT id, queued` + inQueue + ` LIMIT $4 + 1) AS first`
)

func (r *reader) Backlogs() ([]store.Backlog, error) {
	backlogs, err := all(r.session, func(row pgx.CollectableRow) (*store.Backlog, error) {
		b := &store.Backlog{}
		return b, row.Scan(&b.Destination)
	}, selectDestinations)
	if err != nil {
		return nil, err
	}
	next := map[string]int64{}
	for _, b := range backlogs {
		floor := r.floors[b.Destination]
		r.queue(countQueue, true, b.Destination, 0, store.ExactBacklog).QueryRow(func(row pgx.Row) error { return row.Scan(&b.Parked, nil, nil) })
		r.queue(countQueue, false, b.Destination, floor, store.ExactBacklog).QueryRow(func(row pgx.Row) error {
			var first pgtype.Int8
			var oldest pgtype.Timestamptz
			err := row.Scan(&b.Pending, &first, &oldest)
			b.Oldest, floor = oldest.Time.UTC(), max(floor, r.settled)
			if first.Valid {
				floor = min(floor, first.Int64-1)
			}
			next[b.Destination] = floor
			return err
		})
	}
	if err := r.flush(); err != nil {
		return nil, err
	}
	r.link.outbox.floors.Store(&next)
	var found []store.Backlog
	for _, b := range backlogs {
		if b.Pending+b.Parked > 0 {
			found = append(found, *b)
		}
	}
	return found, nil
}
