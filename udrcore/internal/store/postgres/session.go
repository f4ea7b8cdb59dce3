package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/udgate/udgate/udrcore/internal/store"
)

var (
	errConflict = fmt.Errorf("%w: the update conflicts with another", store.ErrBusy)
	errLocked   = fmt.Errorf("%w: another transaction holds a lock", store.ErrBusy)
	errLost     = unavailable(errors.New("the primary was lost"))
)

// A session is one transaction. It takes a connection when it first needs an
// answer, and sends all that is queued in one round trip.
type session struct {
	ctx  context.Context // the caller's, which is heeded between round trips
	link *link
	// before is asked for leave to take the connection. If it gives that, after is
	// called, unless it is nil, when the connection is given back.
	before func(context.Context) error
	after  func()

	queued pgx.Batch
	// instead, unless it is nil, is offered each round trip, and reports whether it has taken it.
	instead func() (done bool, err error)

	mu   sync.Mutex // a view may be ended while its function runs
	conn *pgxpool.Conn
	err  error // the first failure, which every later statement shares
}

// queue adds a statement to the next round trip.
func (s *session) queue(sql string, args ...any) *pgx.QueuedQuery {
	return s.queued.Queue(sql, args...)
}

// leaveSnapshot drops the reads that nobody has asked the answer of, and has the next
// round trip end the transaction if one has begun.
func (s *session) leaveSnapshot() {
	s.queued = pgx.Batch{}
	if s.conn != nil {
		s.queue(`ROLLBACK`)
	}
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
	if s.err == nil && s.instead != nil {
		if done, err := s.instead(); done {
			s.err = cmp.Or(err, s.ctx.Err())
			return s.err
		}
	}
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
	ctx, cancel := context.WithTimeout(s.ctx, connectionWait)
	defer cancel()
	defer context.AfterFunc(s.link.ctx, cancel)()
	if err = s.before(ctx); err == nil {
		if s.conn, err = s.link.connections.acquire(ctx); err != nil && s.after != nil {
			s.after()
		}
	}
	switch {
	case err == nil || errors.Is(err, store.ErrUnavailable):
		return err
	case s.ctx.Err() != nil:
		return s.ctx.Err()
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return errNoConnection
	case s.link.ctx.Err() != nil:
		return errLost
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
	s.link.connections.release(s.conn)
	s.conn = nil
	if s.after != nil {
		s.after()
	}
}

// idledTooLong ends the session of a process that has frozen with locks, and undoes its transaction.
const idledTooLong = "25P03"

// classify turns the failure of a transaction that has not committed into one of
// the store's errors.
func classify(err error) error {
	if err == nil {
		return nil
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch refusal.Code {
		case "40001", "40P01", idledTooLong: // serialization_failure, deadlock_detected
			return errConflict
		case "55P03": // lock_not_available
			return errLocked
		}
	}
	return unavailable(err)
}
