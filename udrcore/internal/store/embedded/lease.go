package embedded

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// leases need no disk: they end with the one process that can hold the store.
type leases struct {
	mu   sync.Mutex
	held map[tenure]lease
}

type tenure struct{ destination, holder string }

type lease struct {
	lanes store.Lanes
	until time.Time
}

// Lease implements [store.Outbox].
func (s *Store) Lease(ctx context.Context, destination, holder string, want store.Lanes, d time.Duration) (l store.Lease, err error) {
	if err := s.Ping(ctx); err != nil {
		return l, err // what was delivered could not be acknowledged
	}
	s.leases.mu.Lock()
	defer s.leases.mu.Unlock()
	now, own := time.Now(), tenure{destination, holder}
	maps.DeleteFunc(s.leases.held, func(t tenure, held lease) bool { return t == own || !held.until.After(now) })
	for t, held := range s.leases.held {
		if t.destination == destination {
			l.Others, l.Holders = l.Others|held.lanes, l.Holders+1
		}
	}
	if d > 0 {
		l.Held, l.Holders = want&^l.Others, l.Holders+1
		s.leases.held[own] = lease{l.Held, now.Add(d)}
	}
	return l, nil
}
