package postgres

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	// updatePatience is how long an update tries to get its turn.
	updatePatience = 12 * time.Second
	// hopefulAttempts run without locks. An update that they have not got through,
	// such as a long one beside a busy subscriber, locks its rows before it reads.
	hopefulAttempts = 3

	// lockWait is short, so that updates which are held up leave the connections
	// to those of other subscribers. After one such wait, they only try the lock.
	lockWait  = 50 * time.Millisecond
	lockTry   = time.Millisecond
	maxRebuff = 250 * time.Millisecond
)

const (
	beginSnapshot = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`
	beginLocking  = `BEGIN`
	// A core that freezes loses these locks after 8 s.
	limitLocks = `SELECT set_config('idle_in_transaction_session_timeout', '8s', true), set_config('lock_timeout', $1, true)`
	lockRows   = `SELECT FROM udgate_directory WHERE key = ANY ($1) ORDER BY key FOR NO KEY UPDATE`
)

var errNoTurn = fmt.Errorf("%w: the update did not get its subscriber's turn in %v", store.ErrBusy, updatePatience)

// Update implements [store.Store].
func (s *Store) Update(ctx context.Context, fn func(store.Writer) error) error {
	l, err := s.enter(ctx)
	if err != nil {
		return err
	}
	defer s.calls.Done()
	u := update{ctx: ctx, link: l, fn: fn, loading: s.access == Loading, deadline: time.Now().Add(updatePatience), lockWait: lockWait}
	w, err := u.run(s.turns)
	if err != nil {
		return err
	}
	s.watchers.wake(w.destinations()...)
	return w.awaitEarlierCommits()
}

// An update is the attempts of one call of Update.
type update struct {
	ctx      context.Context
	link     *link
	fn       func(store.Writer) error
	loading  bool
	deadline time.Time

	conflicts, rebuffs int
	lockWait           time.Duration
	// tried is set by the first attempt, which alone may share its read and its commit.
	tried bool
	// contested are the rows whose contents the last attempt relied on.
	contested []string
	// subscriber is the key of the first row that it wrote, if that is a subscriber's.
	subscriber string
}

func (u *update) run(all *turns) (*writer, error) {
	turn, err := all.take(u.ctx, u.deadline, store.Subject(u.ctx), false)
	defer func() { turn.end() }()
	for err == nil {
		var w *writer
		w, err = u.attempt()
		switch {
		case errors.Is(err, errWantsMore):
			err = nil
		case errors.Is(err, errConflict):
			u.conflicts, u.lockWait = u.conflicts+1, lockWait
			err = u.pause(rand.N(time.Millisecond << min(u.conflicts-1, 4)))
		case errors.Is(err, errLocked):
			u.rebuffs, u.lockWait = u.rebuffs+1, lockTry
			err = u.pause(rand.N(min(time.Duration(u.rebuffs)*10*time.Millisecond, maxRebuff)))
		default:
			return w, err
		}
		if err == nil && u.subscriber != "" && !turn.widen(u.subscriber) {
			turn.end()
			turn, err = all.take(u.ctx, u.deadline, u.subscriber, true)
		}
	}
	return nil, err
}

// pause lets a long update have its attempt with locks, however late that is.
func (u *update) pause(d time.Duration) error {
	if time.Now().After(u.deadline) && u.conflicts+u.rebuffs > 2*hopefulAttempts {
		return errNoTurn
	}
	pause(u.ctx, d)
	return u.ctx.Err()
}

func (u *update) attempt() (*writer, error) {
	if u.loading {
		if w, err := u.attemptAlone(); w != nil || err != nil {
			return w, err
		}
	}
	s := u.link.writing(u.ctx)
	locking := u.conflicts >= hopefulAttempts && len(u.contested) > 0
	begin := beginSnapshot
	if locking {
		begin = beginLocking
	}
	w := newWriter(s, begin)
	if locking {
		s.queue(limitLocks, fmt.Sprint(u.lockWait.Milliseconds()))
		s.queue(lockRows, byteArrays(u.contested))
	}
	if !u.tried && u.link.writable() == nil {
		w.share(true)
	}
	u.tried = true
	handedOver := false
	defer func() {
		if !handedOver {
			s.end(errClosed)
		}
	}()

	refusal := u.fn(w)
	if s.err != nil {
		return nil, s.err // a failed statement comes first, whatever fn has made of it
	}
	if refusal != nil {
		w.forgetWrites()
	}
	// What was read from one snapshot needs no check, unless something is to be written.
	if !locking && !w.hasWrites() {
		return w, refusal
	}
	steps, err := w.plan()
	if err != nil {
		return nil, err
	}
	u.note(w, steps)

	if !locking {
		s.leaveSnapshot()
	}
	if w.mayShareCommit() {
		return w, w.commitShared(steps, u.lockWait)
	}
	w.queueCommit(steps, u.lockWait)
	if locking {
		s.queue(`COMMIT`)
	}
	handedOver = true
	if err := s.commit(); err != nil {
		return nil, err
	}
	return w, refusal
}

// note keeps what the next attempt must know of this one.
func (u *update) note(w *writer, steps map[string]rowStep) {
	u.contested, u.subscriber = nil, ""
	for key, step := range steps {
		r := w.rows[key]
		if r == nil || step.action == glanceAtRow {
			continue
		}
		u.contested = append(u.contested, key)
		if step.action != readRow && isSubscribers(r.encoded) && (u.subscriber == "" || key < u.subscriber) {
			u.subscriber = key
		}
	}
}

func (w *writer) forgetWrites() {
	w.entries, w.terms, w.meta, w.subscriptions, w.outgoing, w.recording = nil, nil, nil, nil, outgoing{}, recording{}
}
