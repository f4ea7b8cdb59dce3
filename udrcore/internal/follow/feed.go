package follow

import (
	"context"
	"sync"
	"time"

	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	// pollInterval is how soon a change is noticed.
	pollInterval = 50 * time.Millisecond
	// longestRest is how old a checkpoint may grow while nothing changes. It is renewed so
	// that the cookie of a consumer which is up to date is not trimmed.
	longestRest = time.Minute
)

// A Feed makes checkpoints while consumers wait for them, and otherwise does nothing.
type Feed struct {
	store store.Store
	// asked has a token while next is set, and hurried while that is to cut the pause short.
	asked, hurried chan struct{}
	made           time.Time // when Run last made a checkpoint, by this machine's clock

	mu   sync.Mutex
	next *poll // nil if nobody waits
}

// An urge is how a consumer asks for a checkpoint.
type urge int

const (
	// inTurn waits for the next poll.
	inTurn urge = iota
	// atOnce does not. It is for a consumer that has entries to send.
	atOnce
	// anew wants a new checkpoint even if the last one still covers every commit.
	anew
)

// A poll is one look at the store, which began after all who wait for it had asked.
type poll struct {
	anew bool
	done chan struct{}

	checkpoint store.Checkpoint
	err        error
}

// NewFeed returns a feed that answers once [Feed.Run] has been called.
func NewFeed(s store.Store) *Feed {
	return &Feed{store: s, asked: make(chan struct{}, 1), hurried: make(chan struct{}, 1)}
}

// Run returns when ctx ends.
func (f *Feed) Run(ctx context.Context) {
	for last := (store.Checkpoint{}); ; {
		select {
		case <-f.asked:
		case <-ctx.Done():
			return
		}
		f.mu.Lock()
		p := f.next
		f.next = nil
		f.mu.Unlock()
		rested := time.After(pollInterval)
		if p.checkpoint, p.err = f.look(ctx, last, p.anew); p.err == nil {
			last = p.checkpoint
		}
		close(p.done)
		select {
		case <-rested:
		case <-f.hurried:
		case <-ctx.Done():
		}
	}
}

func (f *Feed) look(ctx context.Context, last store.Checkpoint, renew bool) (store.Checkpoint, error) {
	serves := false
	err := f.store.View(ctx, func(r store.Reader) error {
		settings, err := history.ReadSettings(r)
		if err != nil || renew || time.Since(f.made) > min(settings.Keep/10, longestRest) {
			return err
		}
		if id, err := r.LastChangeID(); err != nil || id != last.Through {
			return err
		}
		found, err := r.CheckpointAt(last.Time)
		serves = found != nil
		return err
	})
	if serves || err != nil {
		return last, err
	}
	next, err := f.store.MakeCheckpoint(ctx)
	if err == nil {
		f.made = time.Now()
	}
	return next, err
}

// checkpoint returns one that covers every commit which was acknowledged before the call.
func (f *Feed) checkpoint(ctx context.Context, how urge) (store.Checkpoint, error) {
	f.mu.Lock()
	if f.next == nil {
		f.next = &poll{done: make(chan struct{})}
		f.asked <- struct{}{}
	}
	p := f.next
	p.anew = p.anew || how == anew
	if how == atOnce && len(f.hurried) == 0 {
		f.hurried <- struct{}{}
	}
	f.mu.Unlock()
	select {
	case <-p.done:
		return p.checkpoint, p.err
	case <-ctx.Done():
		return store.Checkpoint{}, ctx.Err()
	}
}
