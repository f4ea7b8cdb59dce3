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

const selectWaiting = `SELECT destination,
	(SELECT true FROM udgate_outbox WHERE NOT parked AND destination = d.destination AND id > $1 ORDER BY id LIMIT 1) IS NOT NULL
	FROM udgate_destinations AS d`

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
	var p poll
	for more := true; more; more = pause(ctx, pollInterval) {
		// The next poll makes up for one that fails, and the monitor logs why.
		_ = s.View(ctx, func(r store.Reader) error { return p.run(r.(*reader), wake) })
	}
}

// A poll looks only at the notifications that are new since the one before it.
type poll struct {
	link  *link
	after int64

	// Once the commits of running have ended, no ID up to drawn can still appear.
	drawn   int64
	running []string
}

func (p *poll) run(r *reader, wake func(destination string)) error {
	if p.link != r.link {
		*p = poll{link: r.link}
	}
	var last int64
	r.queue(selectLastID).QueryRow(func(row pgx.Row) error { return row.Scan(&last) })
	_, err := all(r.session, func(row pgx.CollectableRow) (destination string, err error) {
		var waiting bool
		if err = row.Scan(&destination, &waiting); waiting {
			wake(destination)
		}
		return destination, err
	}, selectWaiting, p.after)
	if err != nil {
		return err
	}
	p.after = r.settled
	if last <= r.settled {
		return nil
	}
	now, err := committing(r.session)
	if err != nil {
		return err
	}
	if p.running = stillCommitting(p.running, now); len(p.running) > 0 {
		return nil
	}
	settled := p.drawn
	if len(now) == 0 {
		settled = last
	}
	p.drawn, p.running = last, now
	r.link.outbox.settled.Store(max(settled, r.settled))
	return nil
}
