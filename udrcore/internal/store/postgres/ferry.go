package postgres

import (
	"slices"
	"sync"
	"time"
)

const (
	maxPassengers = 64
	// boardingPatience is how long a request waits for a trip to return before it starts
	// another. So a trip that is stuck holds up only those on it.
	boardingPatience = 20 * time.Millisecond
)

// A ferry takes the requests that wait for the database there together, since a round trip
// and a transaction cost much more than a row. A request that finds a boat free leaves at
// once, so it never waits for company. It never joins a trip that has left, either, so it
// sees every commit that was acknowledged before it came.
type ferry[T any] struct {
	boats int
	// trip gives each request its answer.
	trip func([]T)

	mu      sync.Mutex
	away    int // the trips under way
	waiting []*passenger[T]
}

type passenger[T any] struct {
	request T
	// call gives it the passengers of a trip that it is to lead, or nil once it has its answer.
	call chan []*passenger[T]
}

// cross returns once request has its answer.
func (f *ferry[T]) cross(request T) {
	p := &passenger[T]{request, make(chan []*passenger[T], 1)}
	f.mu.Lock()
	f.waiting = append(f.waiting, p)
	if f.away < f.boats {
		f.launch()
	}
	f.mu.Unlock()

	var aboard []*passenger[T]
	select {
	case aboard = <-p.call:
	default:
		patience := time.AfterFunc(boardingPatience, func() {
			f.mu.Lock()
			defer f.mu.Unlock()
			for slices.Contains(f.waiting, p) {
				f.launch()
			}
		})
		aboard = <-p.call
		patience.Stop()
	}
	if aboard != nil {
		f.lead(aboard)
	}
}

// launch has the first of those that wait lead a trip. The caller holds mu.
func (f *ferry[T]) launch() {
	size := min(len(f.waiting), maxPassengers)
	aboard := f.waiting[:size:size]
	f.away, f.waiting = f.away+1, f.waiting[size:]
	aboard[0].call <- aboard
}

func (f *ferry[T]) lead(aboard []*passenger[T]) {
	defer func() {
		for _, p := range aboard[1:] {
			p.call <- nil
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		if f.away--; f.away < f.boats && len(f.waiting) > 0 {
			f.launch()
		}
	}()
	requests := make([]T, len(aboard))
	for i, p := range aboard {
		requests[i] = p.request
	}
	f.trip(requests)
}
