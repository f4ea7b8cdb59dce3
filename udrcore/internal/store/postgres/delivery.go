package postgres

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	callLease  = `SELECT * FROM udgate_lease($1, $2, $3, $4)`
	callSettle = `SELECT udgate_settle($1, $2, $3, $4, NULL) FROM udgate_format WHERE tableoid = $5 AND version = $6`
)

// change commits one statement, and gives scan its row.
func (s *Store) change(ctx context.Context, scan func(pgx.Row) error, sql string, args func(tables) []any) error {
	l, err := s.enter(ctx)
	if err != nil {
		return err
	}
	defer s.calls.Done()
	session := l.writing(ctx)
	session.queue(sql, args(l.tables)...).QueryRow(scan)
	return session.commit()
}

// Lease implements [store.Outbox].
func (s *Store) Lease(ctx context.Context, destination, holder string, want store.Lanes, d time.Duration) (store.Lease, error) {
	var held, others int64
	var holders int
	err := s.change(ctx, func(row pgx.Row) error { return row.Scan(&held, &others, &holders) },
		callLease, func(tables) []any { return []any{destination, holder, int64(want), d} })
	if err != nil {
		return store.Lease{}, err
	}
	return store.Lease{Held: store.Lanes(held), Others: store.Lanes(others), Holders: holders}, nil
}

// settle checks the tables, since in restored ones an ID may mean another notification.
func (s *Store) settle(ctx context.Context, action, destination string, ids []int64, reason string) error {
	if len(ids) == 0 {
		return nil
	}
	return s.change(ctx, func(row pgx.Row) error { return row.Scan(nil) },
		callSettle, func(t tables) []any { return []any{action, destination, ids, reason, t.oid, t.version} })
}

// Acknowledge implements [store.Outbox].
func (s *Store) Acknowledge(ctx context.Context, destination string, ids []int64) error {
	return s.settle(ctx, "acknowledge", destination, ids, "")
}

// Park implements [store.Outbox].
func (s *Store) Park(ctx context.Context, destination string, ids []int64, reason string) error {
	return s.settle(ctx, "park", destination, ids, reason)
}
