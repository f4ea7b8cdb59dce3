package load

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

// windowRows is how many rows one search looks up. A window has that many for each
// transaction that may run at once.
const windowRows = 16

type loader struct {
	Options
	Summary   Summary
	directory *subscriber.Directory
	rejects   rejects
	rehearsal *rehearsal // nil unless it is a dry run

	mu      sync.Mutex
	stopped bool
	err     error // what stopped it, if not a subscriber's own failure
}

// run loads the rows of a window side by side, with the result that they would have in
// order: a row waits if an earlier one has touched an identity or a subscriber of its own.
func (l *loader) run(ctx context.Context, window []*row) {
	found := l.lookUp(ctx, window)
	touched := map[string]bool{}
	var running errgroup.Group
	running.SetLimit(l.Parallel)
	for i, r := range window {
		holders := found[i/windowRows]
		if r.outcome != failed && slices.ContainsFunc(l.concerns(r, holders), func(key string) bool { return touched[key] }) {
			_ = running.Wait() // a row keeps its own error
			holders = l.lookUp(ctx, window[i:i+1])[0]
		}
		if ctx.Err() != nil {
			l.stop(errors.New("interrupted"))
		}
		if l.isStopped() {
			if r.outcome == failed { // it was not reached
				r.outcome = notRun
			}
			continue
		}
		work := l.decide(r, holders)
		if work == nil {
			l.note(r)
			continue
		}
		for _, key := range l.concerns(r, holders) {
			touched[key] = true
		}
		running.Go(func() error {
			if err := work(ctx); err != nil {
				r.fail(err)
			}
			l.note(r)
			return nil
		})
	}
	_ = running.Wait()
	for _, r := range window {
		l.account(r)
	}
}

// lookUp returns the holders of the identities of each run of windowRows rows.
func (l *loader) lookUp(ctx context.Context, window []*row) []subscriber.Holders {
	found := make([]subscriber.Holders, (len(window)+windowRows-1)/windowRows)
	var searches sync.WaitGroup
	for i := 0; i < len(found) && !l.isStopped(); i++ {
		searches.Go(func() {
			var ids []subscriber.ID
			for _, r := range window[i*windowRows : min((i+1)*windowRows, len(window))] {
				ids = append(ids, l.claims(r)...)
			}
			var err error
			if found[i], err = l.holders(ctx, ids...); err != nil {
				l.stop(err)
			}
		})
	}
	searches.Wait()
	return found
}

func (l *loader) holders(ctx context.Context, ids ...subscriber.ID) (subscriber.Holders, error) {
	holders, err := l.directory.Holders(ctx, ids...)
	if err == nil {
		err = l.rehearsal.amend(holders, ids)
	}
	return holders, err
}

// claims returns the identities that a row names, and those that it would derive.
func (l *loader) claims(r *row) []subscriber.ID {
	switch {
	case r.outcome == failed:
		return nil
	case r.draft != nil:
		return subscriber.IDsIn(l.directory.Plan, r.draft.Entries)
	}
	return subscriber.IDsOf(l.directory.Plan, r.given)
}

// concerns returns a key for each identity of a row, and for each subscriber that has one.
func (l *loader) concerns(r *row, holders subscriber.Holders) (keys []string) {
	for _, id := range l.claims(r) {
		keys = append(keys, id.Key())
		for _, root := range holders[id.Key()].Roots {
			keys = append(keys, dn.Key(root))
		}
	}
	return keys
}

// note takes what a row's outcome means for those that have not started.
func (l *loader) note(r *row) {
	switch {
	case r.outcome != failed:
	case errors.Is(r.err, client.ErrUnknown), client.IsRefusal(r.err):
		if !l.Continue {
			l.stop(nil)
		}
	default:
		l.stop(r.err)
	}
}

func (l *loader) stop(err error) {
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopped, l.err = true, cmp.Or(l.err, err)
}

func (l *loader) isStopped() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.stopped
}
