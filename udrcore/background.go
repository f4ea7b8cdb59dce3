package udrcore

import (
	"context"
	"sync"
	"time"
)

// background is the work that a core does between its start and its end.
type background struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
}

func (b *background) begin(start context.Context) {
	b.ctx, b.cancel = context.WithCancel(context.WithoutCancel(start))
}

func (b *background) run(work func(context.Context)) { b.running.Go(func() { work(b.ctx) }) }

// every runs work now, and again after each pause.
func (b *background) every(pause time.Duration, work func(context.Context)) {
	b.run(func(ctx context.Context) {
		for ctx.Err() == nil {
			work(ctx)
			select {
			case <-time.After(pause):
			case <-ctx.Done():
			}
		}
	})
}

func (b *background) stop() {
	b.cancel()
	b.running.Wait()
}
