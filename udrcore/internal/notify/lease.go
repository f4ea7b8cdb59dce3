package notify

import (
	"context"
	"math/bits"
	"sync"
	"sync/atomic"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// A process that dies is replaced within leaseTime and renewEvery together.
const (
	leaseTime  = 10 * time.Second
	renewEvery = time.Second
	// askEvery is how often a holder with less than its share looks for free lanes.
	askEvery = 100 * time.Millisecond
	// leaseMargin is how long before its lease runs out a holder stops sending.
	leaseMargin = 2 * time.Second
)

func count(lanes store.Lanes) int { return bits.OnesCount64(uint64(lanes)) }

// share is the number of lanes that each holder is to have. It is rounded up, so
// that none is left over.
func share(l store.Lease) int { return (count(store.AllLanes) + l.Holders - 1) / l.Holders }

// fairLanes returns those that a holder should ask for: its own, less what is over
// its share, or with free ones up to that.
func fairLanes(l store.Lease) store.Lanes {
	lanes := l.Held
	for count(lanes) > share(l) {
		lanes &= lanes - 1
	}
	for free := ^(l.Others | lanes); free != 0 && count(lanes) < share(l); free &= free - 1 {
		lanes |= free & -free
	}
	return lanes
}

// A tenure is a courier's hold on one set of lanes.
type tenure struct {
	lanes store.Lanes
	// held ends before another process could be granted any of them.
	held context.Context
	// outdated is closed once the courier should have other lanes.
	outdated chan struct{}
	// company is true while another core delivers to the destination.
	company atomic.Bool
}

// withLanes asks for the wanted lanes and, if what it gets is fair, keeps that
// renewed while work runs. It returns the lanes to ask for next.
func (c *courier) withLanes(ctx context.Context, want store.Lanes, work func(*tenure) error) (store.Lanes, error) {
	held, lose := context.WithCancel(ctx)
	defer lose()
	// The time counts from before each request, so it ends sooner here than in the store.
	deadline := time.AfterFunc(leaseTime-leaseMargin, lose)
	defer deadline.Stop()
	lease, err := c.Store.Lease(held, c.destination, c.holder, want, leaseTime)
	if err != nil {
		return want, err
	}
	if fairLanes(lease) != lease.Held {
		return fairLanes(lease), nil
	}
	t := &tenure{lanes: lease.Held, held: held, outdated: make(chan struct{})}
	t.company.Store(lease.Holders > 1)
	outdate := sync.OnceFunc(func() { close(t.outdated) })

	var renewing sync.WaitGroup
	renewing.Go(func() {
		for wait(held, renewalDelay(lease)); held.Err() == nil; wait(held, renewalDelay(lease)) {
			asked := time.Now()
			renewed, err := c.Store.Lease(held, c.destination, c.holder, t.lanes, leaseTime)
			if err != nil {
				continue // the next try may be in time
			}
			lease = renewed
			if lease.Held != t.lanes {
				lose()
				return
			}
			deadline.Reset(leaseTime - leaseMargin - time.Since(asked))
			t.company.Store(lease.Holders > 1)
			if fairLanes(lease) != t.lanes {
				outdate()
			}
		}
	})
	err = work(t)
	lose()
	renewing.Wait()
	return fairLanes(lease), err
}

// renewalDelay is short while another holder has more than its share, and so is
// about to free some lanes.
func renewalDelay(l store.Lease) time.Duration {
	if count(l.Others) > share(l)*(l.Holders-1) {
		return askEvery
	}
	return renewEvery
}

// leave gives up all lanes. If that fails, the lease runs out.
func (c *courier) leave(ctx context.Context) {
	last, cancel := finishing(ctx)
	defer cancel()
	_, _ = c.Store.Lease(last, c.destination, c.holder, 0, 0)
}

// finishing returns a context for a write that is worth making even if ctx has ended.
func finishing(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
}
