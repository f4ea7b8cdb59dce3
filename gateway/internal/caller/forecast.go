package caller

import (
	"context"
	"sync"
	"time"
)

// firstWait bounds the wait for a caller's first response of a kind.
const firstWait = time.Second

// A Forecast expects the size of a caller's next response from its recent ones, so
// that memory can be set aside before the request is sent. The zero value has seen none.
type Forecast struct {
	mu    sync.Mutex
	bytes int
	first chan struct{} // made for the first request, and closed when that has ended
}

// Expect returns the size to prepare for. Call Observe when the request has ended.
// The first request goes ahead alone, so that a burst does not run blind.
func (f *Forecast) Expect(ctx context.Context) (bytes int) {
	f.mu.Lock()
	first := f.first
	if first == nil {
		f.first = make(chan struct{})
	}
	f.mu.Unlock()
	if first != nil && !isClosed(first) {
		select {
		case <-first:
		case <-time.After(firstWait):
		case <-ctx.Done():
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.bytes
}

// Observe takes the size of a response. A large one is forgotten slowly.
func (f *Forecast) Observe(bytes int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.bytes = max(bytes, f.bytes-f.bytes/8)
	if !isClosed(f.first) {
		close(f.first)
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
