package postgres

import (
	"maps"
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
	firstEpoch int64
	// settled is an ID at or below which no commit is still running.
	settled atomic.Int64
	floors  atomic.Pointer[map[string]floor]
}

// A floor is an ID at or below which a destination has nothing pending, until it
// has more unparkings.
type floor struct{ id, unparkings int64 }

func newOutboxMarks() *outboxMarks {
	m := &outboxMarks{firstEpoch: rand.Int64() / 2}
	m.floors.Store(&map[string]floor{})
	return m
}

// outboxView is the marks as they were before a reader's snapshot began.
type outboxView struct {
	settled int64
	floors  map[string]floor
	// confirmed means that the standby has all that this reader can see.
	confirmed bool
}

func (m *outboxMarks) view() outboxView {
	return outboxView{settled: m.settled.Load(), floors: *m.floors.Load()}
}

const (
	selectDestinations = `SELECT destination, unparkings FROM udgate_destinations ORDER BY destination`
	inQueue            = ` FROM udgate_outbox WHERE parked = $1 AND destination = $2 AND id > $3 ORDER BY id`
	// Past $4 rows, the count is that of the IDs up to the last, as dense as those counted.
	countQueue = `SELECT CASE WHEN count(*) <= $4 THEN count(*)
			ELSE count(*) * ((SELECT id` + inQueue + ` DESC LIMIT 1) - min(id) + 1) / (max(id) - min(id) + 1) END,
		min(id), (array_agg(queued))[1] FROM (SELECT id, queued` + inQueue + ` LIMIT $4 + 1) AS first`
)

func (r *reader) Backlogs() ([]store.Backlog, error) {
	floors := map[string]floor{}
	backlogs, err := all(r.session, func(row pgx.CollectableRow) (b *store.Backlog, err error) {
		b, f := &store.Backlog{}, floor{}
		err = row.Scan(&b.Destination, &f.unparkings)
		if known := r.floors[b.Destination]; known.unparkings == f.unparkings {
			f = known
		}
		floors[b.Destination] = f
		return b, err
	}, selectDestinations)
	if err != nil {
		return nil, err
	}
	next := maps.Clone(floors)
	for _, b := range backlogs {
		f := floors[b.Destination]
		r.queue(countQueue, true, b.Destination, 0, store.ExactBacklog).QueryRow(func(row pgx.Row) error { return row.Scan(&b.Parked, nil, nil) })
		r.queue(countQueue, false, b.Destination, f.id, store.ExactBacklog).QueryRow(func(row pgx.Row) error {
			var first pgtype.Int8
			var oldest pgtype.Timestamptz
			err := row.Scan(&b.Pending, &first, &oldest)
			b.Oldest, f.id = oldest.Time.UTC(), max(f.id, r.settled)
			if first.Valid {
				f.id = min(f.id, first.Int64-1)
			}
			next[b.Destination] = f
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
