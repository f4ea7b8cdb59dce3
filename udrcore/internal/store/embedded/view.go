package embedded

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/udgate/udgate/udrcore/internal/store"
)

var errClosed = fmt.Errorf("%w: it is closed", store.ErrUnavailable)

// snapshot is the state after one sync, shared by the views that began before
// the next. Pebble shows a batch before it is on disk, so reading the database
// itself could reveal a write that a power cut then undoes.
type snapshot struct {
	reader
	users atomic.Int64
}

func (s *snapshot) release() {
	if s.users.Add(-1) == 0 {
		_ = s.from.Close() // closing a snapshot cannot fail
	}
}

// publish makes the database's present state the one that views read.
func (s *Store) publish() {
	next := &snapshot{reader: reader{from: s.db.NewSnapshot()}}
	next.users.Store(1)
	s.mu.Lock()
	previous := s.current
	s.current = next
	s.mu.Unlock()
	if previous != nil {
		previous.release()
	}
}

// enter admits a call and gives it the current snapshot, until it calls leave.
func (s *Store) enter(ctx context.Context) (*snapshot, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, errClosed
	}
	s.calls.Add(1)
	s.current.users.Add(1)
	return s.current, nil
}

func (s *Store) leave(snap *snapshot) {
	snap.release()
	s.calls.Done()
}

// View implements [store.Store].
func (s *Store) View(ctx context.Context, fn func(store.Reader) error) error {
	snap, err := s.enter(ctx)
	if err != nil {
		return err
	}
	defer s.leave(snap)
	return fn(&snap.reader)
}

// Ping implements [store.Store].
func (s *Store) Ping(ctx context.Context) error {
	return s.View(ctx, func(store.Reader) error { return s.writable() })
}
