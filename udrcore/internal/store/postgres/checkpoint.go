package postgres

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	insertCheckpoint = `INSERT INTO udgate_checkpoints VALUES (date_trunc('milliseconds', clock_timestamp()), $1, $2) ON CONFLICT DO NOTHING RETURNING made`
	selectCheckpoint = `SELECT through FROM udgate_checkpoints WHERE made = $1 AND origin = $2`
)

// origin changes with a promotion, a recovery to a point in time, and a pg_restore. Each
// may keep a checkpoint and lose later commits that a client has been shown.
func (l *link) origin() string {
	return fmt.Sprint(l.timeline.cluster, " ", l.timeline.number, " ", l.tables.oid)
}

func (r *reader) CheckpointAt(t time.Time) (*store.Checkpoint, error) {
	if !r.link.hasHistory() {
		return nil, nil
	}
	found, err := all(r.session, pgx.RowTo[int64], selectCheckpoint, t, r.link.origin())
	if len(found) == 0 {
		return nil, err
	}
	return &store.Checkpoint{Time: t, Through: found[0]}, nil
}

// MakeCheckpoint implements [store.History]. A commit draws its ID while pg_locks shows
// it, so once those have ended no ID up to the last can appear. The checkpoint's own
// commit comes after theirs in the log, and so proves that the standby has them.
func (s *Store) MakeCheckpoint(ctx context.Context) (store.Checkpoint, error) {
	var c store.Checkpoint
	l, err := s.enter(ctx)
	if err != nil {
		return c, err
	}
	defer s.calls.Done()
	asking := l.writing(ctx)
	c.Through, err = one[int64](asking, selectLastChangeID)
	if asking.end(errClosed); err != nil {
		return c, err
	}
	if err := l.awaitRunningCommits(ctx); err != nil {
		return c, err
	}
	for c.Time.IsZero() { // another checkpoint may have taken the millisecond
		session := l.writing(ctx)
		session.queue(insertCheckpoint, c.Through, l.origin()).Query(func(rows pgx.Rows) error {
			_, err := pgx.ForEachRow(rows, []any{&c.Time}, func() error { return nil })
			return err
		})
		if err := session.commit(); err != nil {
			return store.Checkpoint{}, unavailable(err)
		}
	}
	c.Time = c.Time.UTC()
	return c, nil
}
