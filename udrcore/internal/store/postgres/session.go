package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// connectionWait is how long a call waits for its turn at a connection.
const connectionWait = 10 * time.Second

var (
	errConflict     = errors.New("the update conflicts with another")
	errLost         = unavailable(errors.New("the primary was lost"))
	errNoConnection = fmt.Errorf("%w: none of the connections of pool_max_conns came free in %v", store.ErrBusy, connectionWait)
)

// A session is one transaction. It takes a connection when it first needs an
// answer, and sends all that is queued in one round trip.
type session struct {
	ctx  context.Context // the caller's, which is heeded between round trips
	link *link
	pool *pgxpool.Pool
	// before, unless nil, is asked for leave to take the connection.
	before func() error

	queued pgx.Batch

	mu   sync.Mutex // a view may be ended while its function runs
	conn *pgxpool.Conn
	err  error // the first failure, which every later statement shares
}

// queue adds a statement to the next round trip.
func (s *session) queue(sql string, args ...any) *pgx.QueuedQuery {
	return s.queued.Queue(sql, args...)
}

// all returns the rows of a query.
func all[T any](s *session, scan pgx.RowToFunc[T], sql string, args ...any) (items []T, err error) {
	s.queue(sql, args...).Query(func(rows pgx.Rows) (err error) {
		items, err = pgx.CollectRows(rows, scan)
		return err
	})
	err = s.flush()
	return items, err
}

// one returns the value that a query selects, or zero if it has no row.
func one[T any](s *session, sql string, args ...any) (value T, err error) {
	values, err := all(s, pgx.RowTo[T], sql, args...)
	if err != nil || len(values) == 0 {
		return value, err
	}
	return values[0], nil
}

func (s *session) flush() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.prepare() == nil {
		s.err = classify(s.send())
	}
	return s.err
}

// prepare does all that comes before sending, none of which changes anything.
func (s *session) prepare() error {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	if s.err == nil && s.conn == nil {
		s.err = s.acquire()
	}
	// Left to pgx, a batch's statements would be prepared again after each conflict.
	for i := 0; s.err == nil && i < len(s.queued.QueuedQueries); i++ {
		sql := s.queued.QueuedQueries[i].SQL
		_, err := s.conn.Conn().Prepare(s.link.ctx, sql, sql)
		s.err = classify(err)
	}
	return s.err
}

func (s *session) acquire() (err error) {
	if s.before != nil {
		if err := s.before(); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(s.ctx, connectionWait)
	defer cancel()
	defer context.AfterFunc(s.link.ctx, cancel)()
	switch s.conn, err = s.pool.Acquire(ctx); {
	case err == nil:
		return nil
	case s.ctx.Err() != nil:
		return s.ctx.Err()
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return errNoConnection
	}
	return unavailable(err)
}

func (s *session) send() error {
	batch := s.queued
	s.queued = pgx.Batch{}
	return s.conn.SendBatch(s.link.ctx, &batch).Close()
}

// end gives the connection back, and fails later statements with reason.
func (s *session) end(reason error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err == nil {
		s.err = reason
	}
	if s.conn == nil {
		return
	}
	if conn := s.conn.Conn().PgConn(); !conn.IsClosed() && conn.TxStatus() != 'I' {
		_ = conn.Exec(s.link.ctx, "ROLLBACK").Close() // if it fails, the pool drops the connection
	}
	s.conn.Release()
	s.conn = nil
}

// classify turns the failure of a transaction that has not committed into one of
// the store's errors.
func classify(err error) error {
	if err == nil {
		return nil
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch refusal.Code {
		case "40001", "40P01": // serialization_failure, deadlock_detected
			return errConflict
		case "55P03": // lock_not_available
			return fmt.Errorf("%w: %w", store.ErrBusy, err)
		}
	}
	return unavailable(err)
}
