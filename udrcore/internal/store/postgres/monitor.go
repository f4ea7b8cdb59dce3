package postgres

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"
)

// probeInterval is the pause between probes, and between searches for a primary.
const probeInterval = 250 * time.Millisecond

var errReplaced = errors.New("another host has been promoted")

// connect links to the primary. At the start it also migrates the tables.
func (s *Store) connect(ctx context.Context, newest timeline, starting bool) (*link, error) {
	p, err := findPrimary(ctx, s.hosts, newest)
	if err != nil {
		return nil, err
	}
	l, err := newLink(p)
	if err == nil && starting {
		err = migrate(ctx, l.conn)
	}
	if err == nil {
		err = l.claim(ctx, s.claims)
	}
	if err == nil {
		err = l.probe()
	}
	if err != nil {
		l.close()
		return nil, err
	}
	s.log.Info("connected to PostgreSQL", zap.String("primary", l.address()), zap.Bool("synchronous_standby", l.replicated.Load()))
	return l, nil
}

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
	for {
		l, err := s.connect(s.open, newest, false)
		s.setLink(l, err)
		if err == nil || !pause(s.open, probeInterval) {
			return l
		}
	}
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
