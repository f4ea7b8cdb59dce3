package notify

import (
	"context"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
)

const (
	// linger is how long a courier with nothing to do keeps its lease.
	linger = 3 * time.Second
	// A courier that could send nothing pauses for at least minRest, so that a
	// stream of commits does not have it read a stuck queue over and over. After
	// maxRest it looks for a changed configuration, and for what has grown too old.
	minRest = 50 * time.Millisecond
	maxRest = time.Second
)

// courier delivers to one destination.
type courier struct {
	*Notifier
	destination string
	log         *zap.Logger
	wake        chan struct{}

	// setbacks has the notifications that have been tried in vain, by ID.
	setbacks map[int64]setback
	// turn spreads the requests over the destination's front ends.
	turn atomic.Uint32
}

func newCourier(n *Notifier, destination string) *courier {
	return &courier{Notifier: n, destination: destination, log: n.Logger.With(zap.String("destination", destination)), wake: make(chan struct{}, 1)}
}

func (c *courier) run(ctx context.Context) {
	for {
		select {
		case <-c.wake:
		case <-ctx.Done():
			return
		}
		for failing := false; ctx.Err() == nil; wait(ctx, leaseRetry, nil) {
			emptied, err := c.underLease(ctx, c.drain)
			if emptied {
				break
			}
			if err != nil && !failing && ctx.Err() == nil {
				c.log.Warn("notifications wait for the store", zap.Error(err))
			}
			failing = err != nil
		}
	}
}

// drain runs rounds until the queue has stayed empty, or ctx ends.
func (c *courier) drain(ctx context.Context) (emptied bool, err error) {
	c.setbacks = map[int64]setback{}
	for ctx.Err() == nil {
		r := c.newRound()
		switch err := r.run(ctx); {
		case err != nil:
			return false, err
		case r.progressed:
		case len(r.recipients) == 0:
			return r.empty, nil // a process that knows the destination may want the lease
		case r.empty:
			clear(c.setbacks)
			if !wait(ctx, linger, c.wake) {
				return true, nil
			}
		case r.outage:
			wait(ctx, time.Until(r.resume), nil)
		default:
			wait(ctx, minRest, nil)
			wait(ctx, time.Until(r.resume), c.wake)
		}
	}
	return false, nil
}

// wait returns after d or when ctx ends, or else reports that it was woken.
func wait(ctx context.Context, d time.Duration, wake <-chan struct{}) (woken bool) {
	select {
	case <-wake:
		return true
	case <-time.After(d):
	case <-ctx.Done():
	}
	return false
}
