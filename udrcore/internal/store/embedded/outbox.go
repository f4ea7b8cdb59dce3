package embedded

import (
	"context"
	"sync"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// Acknowledge implements [store.Outbox].
func (s *Store) Acknowledge(ctx context.Context, destination string, ids []int64) error {
	return s.Update(ctx, func(w store.Writer) error {
		return own(w).settle(destination, ids, nil, spacePending, spaceParked)
	})
}

// Park implements [store.Outbox].
func (s *Store) Park(ctx context.Context, destination string, ids []int64, reason string) error {
	return s.Update(ctx, func(w store.Writer) error {
		return own(w).settle(destination, ids, func(n *store.Notification) { n.Parked = reason }, spacePending)
	})
}

// settle takes notifications out of spaces, and puts them back as change leaves
// them, unless that is nil.
func (w *writer) settle(destination string, ids []int64, change func(*store.Notification), spaces ...byte) error {
	t, err := w.tally(destination)
	if err != nil {
		return err
	}
	for _, space := range spaces {
		for _, id := range ids {
			n, err := w.extract(space, destination, id, &t)
			if n != nil && change != nil {
				change(n)
				err = w.insert(n, id, &t)
			}
			if err != nil {
				return err
			}
		}
	}
	head, err := w.head(destination, t)
	if err != nil {
		return err
	}
	if head != nil {
		t.first = head.ID
	}
	return w.setTally(destination, t)
}

// watchers are the running calls of Watch.
type watchers struct {
	mu  sync.Mutex
	all map[*func(string)]bool
}

func (ws *watchers) add(wake *func(string)) (remove func()) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	if ws.all == nil {
		ws.all = map[*func(string)]bool{}
	}
	ws.all[wake] = true
	return func() {
		ws.mu.Lock()
		defer ws.mu.Unlock()
		delete(ws.all, wake)
	}
}

func (ws *watchers) wake(destinations map[string]bool) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	for wake := range ws.all {
		for destination := range destinations {
			(*wake)(destination)
		}
	}
}

// Watch implements [store.Outbox]. The committer calls wake, so nothing polls.
func (s *Store) Watch(ctx context.Context, wake func(destination string)) {
	defer s.watchers.add(&wake)()
	for {
		var retry <-chan time.Time
		if err := s.View(ctx, func(r store.Reader) error { return wakePending(r, wake) }); err != nil {
			retry = time.After(time.Second)
		}
		select {
		case <-retry:
		case <-ctx.Done():
			return
		case <-s.stopped:
			return
		}
	}
}

func wakePending(r store.Reader, wake func(string)) error {
	backlogs, err := r.Backlogs()
	for _, b := range backlogs {
		if b.Pending > 0 {
			wake(b.Destination)
		}
	}
	return err
}
