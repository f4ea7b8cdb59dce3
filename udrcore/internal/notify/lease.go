package notify

import (
	"context"
	"sync"
	"time"
)

// A process that dies is replaced within leaseTime and leaseRetry together.
const (
	leaseTime  = 10 * time.Second
	leaseRetry = time.Second
	renewEvery = 2 * time.Second
	// leaseMargin is how long before its lease runs out a holder stops sending.
	leaseMargin = 2 * time.Second
)

// underLease calls work if the store grants the lease, and keeps that renewed.
// The context of work ends before another process could be granted it.
func (c *courier) underLease(ctx context.Context, work func(context.Context) (bool, error)) (bool, error) {
	held, lose := context.WithCancel(ctx)
	defer lose()
	// The time counts from before each request, so it ends sooner here than in the store.
	deadline := time.AfterFunc(leaseTime-leaseMargin, lose)
	defer deadline.Stop()
	if granted, err := c.Store.Lease(held, c.destination, c.holder, leaseTime); !granted || err != nil {
		return false, err
	}

	var renewing sync.WaitGroup
	renewing.Go(func() {
		for wait(held, renewEvery, nil); held.Err() == nil; wait(held, renewEvery, nil) {
			asked := time.Now()
			switch granted, err := c.Store.Lease(held, c.destination, c.holder, leaseTime); {
			case err != nil: // the next try may be in time
			case granted:
				deadline.Reset(leaseTime - leaseMargin - time.Since(asked))
			default:
				lose()
			}
		}
	})
	defer func() {
		lose()
		renewing.Wait()
		last, cancel := finishing(ctx)
		defer cancel()
		_, _ = c.Store.Lease(last, c.destination, c.holder, 0) // if this fails, it runs out
	}()
	return work(held)
}

// finishing returns a context for a write that is worth making even if ctx has ended.
func finishing(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
}
