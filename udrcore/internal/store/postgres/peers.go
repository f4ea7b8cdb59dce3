package postgres

import (
	"context"
	"math/rand/v2"
	"sync"

	"github.com/jackc/pgx/v5"
)

const (
	// A standby that is away must not keep a core from connecting, and so from reading.
	commitLocally = `SELECT set_config('synchronous_commit', 'local', true)`
	isGone        = `pg_try_advisory_xact_lock_shared(lock)`
	removeGone    = `DELETE FROM udgate_cores WHERE id IN (SELECT id FROM udgate_cores WHERE id <> $1 AND ` + isGone + ` FOR UPDATE SKIP LOCKED)`
	putCore       = `INSERT INTO udgate_cores VALUES ($1, $2, $3, $4)
		ON CONFLICT (id) DO UPDATE SET lock = excluded.lock, revision = excluded.revision, announcement = excluded.announcement`
	selectPeers = `SELECT revision, CASE WHEN revision <> ALL ($2) THEN announcement END FROM udgate_cores WHERE id <> $1 AND NOT ` + isGone + ` ORDER BY id`
)

// presence is this process's row in udgate_cores, and what it knows of the others.
type presence struct {
	id int64

	announcing sync.Mutex
	text       string // empty for a process that is no core

	mu    sync.Mutex
	heard map[int64]string // the others' announcements, by revision
}

// Announce implements [store.Shared].
func (s *Store) Announce(ctx context.Context, text string) error {
	s.presence.announcing.Lock()
	defer s.presence.announcing.Unlock()
	s.presence.text = text
	l, err := s.enter(ctx)
	if err != nil {
		return err
	}
	defer s.calls.Done()
	return s.presence.publish(ctx, l)
}

// renew shows the announcement, if there is one, on a new link.
func (p *presence) renew(ctx context.Context, l *link) error {
	p.announcing.Lock()
	defer p.announcing.Unlock()
	if p.text == "" {
		return nil
	}
	return p.publish(ctx, l)
}

func (p *presence) publish(ctx context.Context, l *link) error {
	s := l.writing(ctx)
	s.queue(commitLocally)
	s.queue(removeGone, p.id)
	s.queue(putCore, p.id, l.lock, rand.Int64(), p.text)
	return s.commit()
}

// Peers serves [store.Peers].
func (r *reader) Peers() ([]string, error) {
	p := r.link.presence
	p.mu.Lock()
	heard := p.heard
	p.mu.Unlock()
	known, next := []int64{}, map[int64]string{}
	for revision := range heard {
		known = append(known, revision)
	}
	texts, err := all(r.session, func(row pgx.CollectableRow) (string, error) {
		var revision int64
		var text *string
		err := row.Scan(&revision, &text)
		next[revision] = heard[revision]
		if text != nil {
			next[revision] = *text
		}
		return next[revision], err
	}, selectPeers, p.id, known)
	if err == nil {
		p.mu.Lock()
		p.heard = next
		p.mu.Unlock()
	}
	return texts, err
}
