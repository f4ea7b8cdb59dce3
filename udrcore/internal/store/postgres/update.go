package postgres

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// Each attempt at an update starts with one of these locks, which comes before
// its snapshot. PostgreSQL also sees a conflict between updates that merely share
// an index page, so backing off alone would not get everyone through.
const (
	besideAll   = `LOCK udgate_format IN ROW SHARE MODE`
	besideFresh = `LOCK udgate_format IN SHARE UPDATE EXCLUSIVE MODE` // in line with others that have conflicted
	alone       = `LOCK udgate_format IN EXCLUSIVE MODE`              // with nobody left to conflict with
)

var turns = []string{besideAll, besideFresh, besideFresh, besideFresh, alone, alone, alone, alone}

// Update implements [store.Store].
func (s *Store) Update(ctx context.Context, fn func(store.Writer) error) error {
	l, err := s.enter(ctx)
	if err != nil {
		return err
	}
	defer s.calls.Done()
	for attempt, turn := range turns {
		w := newWriter(l.writing(ctx))
		if err := w.run(turn, fn); err == nil {
			s.watchers.wake(w.destinations...)
			return w.awaitOlder()
		} else if !errors.Is(err, errConflict) {
			return err
		}
		time.Sleep(rand.N(time.Millisecond << attempt))
	}
	return fmt.Errorf("%w: the update met a conflict %d times", store.ErrBusy, len(turns))
}

func (l *link) writing(ctx context.Context) *session {
	return &session{ctx: ctx, link: l, pool: l.writers, before: l.writable}
}

// run makes one attempt.
func (w *writer) run(turn string, fn func(store.Writer) error) error {
	w.queue(`BEGIN ISOLATION LEVEL SERIALIZABLE`)
	w.queue(turn)
	w.queue(`SET LOCAL idle_in_transaction_session_timeout = '8s'`) // a core that freezes loses its locks
	w.queue(selectVersion).QueryRow(func(row pgx.Row) error {
		var version int
		if err := row.Scan(&version); err != nil {
			return err
		}
		return checkVersion(version)
	})
	if err := w.call(fn); err != nil {
		return err
	}
	w.queue(`COMMIT`)
	return w.commit()
}

// call ends the session unless it is fit to commit. A failed statement comes
// first, whatever fn has made of it.
func (w *writer) call(fn func(store.Writer) error) (err error) {
	fit := false
	defer func() {
		if !fit {
			w.end(errClosed)
		}
	}()
	err = fn(w)
	if err == nil && w.conn == nil {
		err = w.flush() // the version is checked before the commit is sent
	}
	if w.err != nil {
		return w.err
	}
	fit = err == nil
	return err
}

// awaitOlder keeps a new subscription from being confirmed while an update that
// has not seen it is running. Serializability would let that one commit later,
// and a front end that subscribes and then reads would miss its change for good.
func (w *writer) awaitOlder() error {
	if !w.subscribed {
		return nil
	}
	s := w.link.writing(context.WithoutCancel(w.ctx))
	defer s.end(errClosed)
	s.queue(`BEGIN`)
	s.queue(alone)
	s.queue(`ROLLBACK`)
	if err := s.flush(); err != nil {
		return fmt.Errorf("%w: the subscription is stored, but may miss updates that are running: %s", store.ErrOutcomeUnknown, err.Error())
	}
	return nil
}
