package postgres

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// The first condition spares a rival the write that the second would cost.
	takeLease = `INSERT INTO udgate_leases AS l SELECT $1, $2, now() + $3::interval
		WHERE NOT EXISTS (SELECT FROM udgate_leases WHERE destination = $1 AND holder <> $2 AND expires > now())
		ON CONFLICT (destination) DO UPDATE SET holder = excluded.holder, expires = excluded.expires
		WHERE l.holder = excluded.holder OR l.expires <= now()`

	these       = ` AND destination = $1 AND id = ANY ($2)`
	acknowledge = `DELETE FROM udgate_outbox WHERE parked IN (false, true)` + these
	park        = `UPDATE udgate_outbox SET parked = true, reason = $3 WHERE NOT parked` + these
	unpark      = `UPDATE udgate_outbox SET parked = false, reason = '', queued = $3 WHERE parked` + these
)

// change commits one statement, and reports whether it changed any row.
func (s *Store) change(ctx context.Context, sql string, args ...any) (bool, error) {
	l, err := s.enter(ctx)
	if err != nil {
		return false, err
	}
	defer s.calls.Done()
	var changed bool
	session := l.writing(ctx)
	session.queue(sql, args...).Exec(func(tag pgconn.CommandTag) error {
		changed = tag.RowsAffected() > 0
		return nil
	})
	if err := session.commit(); err != nil {
		return false, err
	}
	return changed, nil
}

// Lease implements [store.Outbox].
func (s *Store) Lease(ctx context.Context, destination, holder string, d time.Duration) (bool, error) {
	return s.change(ctx, takeLease, destination, holder, d)
}

// Acknowledge implements [store.Outbox].
func (s *Store) Acknowledge(ctx context.Context, destination string, ids []int64) error {
	_, err := s.change(ctx, acknowledge, destination, ids)
	return err
}

// Park implements [store.Outbox].
func (s *Store) Park(ctx context.Context, destination string, ids []int64, reason string) error {
	_, err := s.change(ctx, park, destination, ids, reason)
	return err
}

// Unpark implements [store.Outbox].
func (s *Store) Unpark(ctx context.Context, destination string, ids []int64, now time.Time) error {
	changed, err := s.change(ctx, unpark, destination, ids, now)
	if changed {
		s.watchers.wake(destination)
	}
	return err
}
