package notify

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	// retryEvery is how often a courier that cannot deliver looks whether it can.
	retryEvery = time.Second
	// standAside is how long a courier leaves a destination to a core that knows better.
	standAside = 10 * time.Second
)

// courier delivers to one destination.
type courier struct {
	*Notifier
	destination string
	log         *zap.Logger
	wake        chan struct{}

	// floor is an ID at or below which nothing is pending in epoch. It spares each
	// shift the rows of all that has been delivered.
	floor, epoch int64
	// setbacks has the notifications that have been tried in vain, by ID.
	setbacks map[int64]setback
	// turn spreads the requests over the destination's front ends.
	turn atomic.Uint32

	orphaned atomic.Bool
	withheld tally
	// unwritable keeps a failing template from filling the log.
	unwritable rate.Sometimes
	lastHeld   time.Time // when it was last logged that notifications are held
}

func newCourier(n *Notifier, destination string) *courier {
	return &courier{
		Notifier: n, destination: destination, log: n.Logger.With(zap.String("destination", destination)),
		wake: make(chan struct{}, 1), setbacks: map[int64]setback{}, unwritable: rate.Sometimes{Interval: time.Minute},
	}
}

func (c *courier) recipients() []*frontend.Identity { return c.Gate.Roster().Recipients(c.destination) }

// An ending is why a courier has stopped working on its queue.
type ending int

const (
	goOn     ending = iota // it is to start another shift
	emptied                // the queue has stayed empty
	stranded               // it has no front end to deliver to
	outdone                // another core knows better what to tell
)

func (c *courier) run(ctx context.Context) {
	for {
		select {
		case <-c.wake:
		case <-ctx.Done():
			return
		}
		for failing := false; ctx.Err() == nil; {
			end, err := c.attend(ctx)
			if err != nil && !failing && ctx.Err() == nil {
				c.log.Warn("notifications wait for the store", zap.Error(err))
			}
			failing = err != nil
			if end == emptied && err == nil {
				clear(c.setbacks)
				break
			}
			if end == outdone {
				wait(ctx, standAside)
			} else {
				wait(ctx, retryEvery)
			}
		}
	}
}

// attend works in shifts, for as long as it is to have lanes.
func (c *courier) attend(ctx context.Context) (end ending, err error) {
	if len(c.recipients()) == 0 {
		return c.tendOrphan(ctx)
	}
	if err := c.clearOrphan(ctx); err != nil {
		return goOn, err
	}
	defer c.leave(ctx)
	for want := store.AllLanes; end == goOn && err == nil; {
		want, err = c.withLanes(ctx, want, func(t *tenure) (err error) {
			end, err = newShift(c, t).run()
			return err
		})
		err = cmp.Or(err, ctx.Err())
	}
	return end, err
}

// wait returns after d, or when ctx ends.
func wait(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
