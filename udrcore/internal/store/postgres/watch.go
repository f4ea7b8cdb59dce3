package postgres

import (
	"context"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// pollInterval is how soon the notifications of another process are noticed.
// NOTIFY would be sooner, but makes all commits that use it take turns.
const pollInterval = 100 * time.Millisecond

// selectWaiting hops from one destination to the next, whatever their backlogs.
const selectWaiting = `WITH RECURSIVE hop (destination) AS (
		SELECT ''::text COLLATE "C"
		UNION ALL
		SELECT (SELECT destination FROM udgate_outbox WHERE NOT parked AND destination > hop.destination ORDER BY destination LIMIT 1)
		FROM hop WHERE destination IS NOT NULL
	) SELECT destination FROM hop WHERE destination <> ''`

// watchers are told of this process's own notifications at once.
type watchers struct {
	mu  sync.RWMutex
	set map[*func(string)]struct{}
}

func (w *watchers) add(wake func(string)) (remove func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.set == nil {
		w.set = map[*func(string)]struct{}{}
	}
	w.set[&wake] = struct{}{}
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.set, &wake)
	}
}

func (w *watchers) wake(destinations ...string) {
	w.mu.RLock()
	defer w.mu.RUnlock()
	for wake := range w.set {
		for _, destination := range destinations {
			(*wake)(destination)
		}
	}
}

// Watch implements [store.Outbox].
func (s *Store) Watch(ctx context.Context, wake func(destination string)) {
	defer s.watchers.add(wake)()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.open, cancel)()
	for more := true; more; more = pause(ctx, pollInterval) {
		// The next poll makes up for one that fails, and the monitor logs why.
		_ = s.View(ctx, func(r store.Reader) error {
			waiting, err := all(r.(*reader).session, pgx.RowTo[string], selectWaiting)
			for _, destination := range waiting {
				wake(destination)
			}
			return err
		})
	}
}
