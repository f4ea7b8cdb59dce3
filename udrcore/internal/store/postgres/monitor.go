package postgres

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// probeInterval is the pause between probes, and between searches for a primary.
const probeInterval = 250 * time.Millisecond

var errReplaced = errors.New("another host has been promoted")

// connect links to the primary, if its tables are whole. Only at the start does it
// create or migrate them: later, tables that are missing are being restored.
func (s *Store) connect(ctx context.Context, newest timeline, starting bool) (*link, error) {
	p, err := findPrimary(ctx, s.hosts, newest)
	if err != nil {
		return nil, err
	}
	if err := checkSessions(ctx, p); err != nil {
		_ = p.conn.Close(ctx) // it is of no more use
		return nil, err
	}
	l, err := newLink(p, s.presence, s.seats)
	if err == nil {
		err = s.prepare(ctx, l, starting)
	}
	if err != nil {
		l.close()
		return nil, err
	}
	s.log.Info("connected to PostgreSQL", zap.String("primary", l.address()), zap.Bool("synchronous_standby", l.replicated.Load()))
	return l, nil
}

func (s *Store) prepare(ctx context.Context, l *link, starting bool) (err error) {
	if starting && s.access != ReadOnly {
		if err := s.migrate(ctx, l.conn); err != nil {
			return err
		}
	}
	brief, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	if l.tables, err = findTables(brief, l.conn); err != nil {
		return err
	}
	if l.tables.version < formatVersion && s.access != ReadOnly {
		return errOlderFormat
	}
	if _, err := l.conn.Exec(brief, `SELECT pg_advisory_lock($1)`, l.lock); err != nil {
		return err
	}
	if err := l.probe(); err != nil {
		return err
	}
	if err := s.presence.renew(brief, l); err != nil {
		return err
	}
	return s.check(ctx, l)
}

// OnReconnect implements [store.Shared].
func (s *Store) OnReconnect(check func(context.Context, store.Store) error) {
	s.onReconnect.Store(&check)
}

// check runs the function of OnReconnect on a link that nobody else can use yet.
func (s *Store) check(ctx context.Context, l *link) error {
	check := s.onReconnect.Load()
	if check == nil {
		return nil
	}
	// A primary that goes silent meanwhile must not hold up the search for another.
	checking, done := context.WithCancel(ctx)
	var probing sync.WaitGroup
	probing.Go(func() {
		for pause(checking, probeInterval) {
			if l.probe() != nil {
				l.cut()
			}
		}
	})
	defer probing.Wait()
	defer done()
	private := &Store{seats: s.seats, turns: s.turns, presence: s.presence, link: l}
	defer private.calls.Wait()
	if err := (*check)(checking, private); err != nil {
		return unfitError{err}
	}
	return nil
}

// An unfitError is the refusal of a primary for what it holds.
type unfitError struct{ error }

// monitor keeps the store linked to the primary, until the store is closed.
func (s *Store) monitor(l *link) {
	for l != nil {
		err := s.awaitLoss(l)
		if err == nil {
			l.close()
			return
		}
		s.log.Error("lost PostgreSQL; operations are refused until a primary answers", zap.String("primary", l.address()), zap.Error(err))
		s.setLink(nil, err)
		s.background.Go(l.close) // which is slow if the host has gone silent
		l = s.reconnect(l.timeline)
	}
}

// awaitLoss returns why l is of no more use, or nil once the store is closed.
func (s *Store) awaitLoss(l *link) error {
	for pause(s.open, probeInterval) {
		if err := l.probe(); err != nil {
			return err
		}
		if l.writable() != nil && s.replaced(l) {
			return errReplaced
		}
	}
	return nil
}

// replaced looks for a newer primary: commits also get stuck on one whose
// standby was promoted behind its back.
func (s *Store) replaced(l *link) bool {
	p, err := findPrimary(s.open, s.hosts, l.timeline)
	if err != nil {
		return false
	}
	_ = p.conn.Close(s.open) // reconnect makes its own
	return l.timeline.before(p.timeline)
}

// reconnect returns nil only once the store is closed.
func (s *Store) reconnect(newest timeline) *link {
	for logged := ""; ; {
		began := time.Now()
		l, err := s.connect(s.open, newest, false)
		s.setLink(l, err)
		delay := probeInterval
		_, unfit := errors.AsType[unfitError](err)
		if unfit {
			delay = min(max(delay, 4*time.Since(began)), time.Minute) // a check may read every entry
		}
		if (unfit || needsOperator(err)) && s.open.Err() == nil && err.Error() != logged {
			logged = err.Error()
			s.log.Error("PostgreSQL answers, but its store cannot be served", zap.Error(err))
		}
		if err == nil || !pause(s.open, delay) {
			return l
		}
	}
}

// needsOperator reports whether err says more than that no primary answers.
func needsOperator(err error) bool {
	return needsMending(err) || isOverLimit(err) || errors.Is(err, errPartial) || errors.Is(err, errFormerPrimary) || errors.Is(err, errNoSession)
}

// pause reports whether d passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
