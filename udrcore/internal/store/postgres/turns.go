package postgres

import (
	"context"
	"sync"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// turns put this process's updates of one entry or subscriber in line. The commit
// would keep them apart too, but they would crowd the others out of the
// connections only to conflict.
type turns struct {
	mu    sync.Mutex
	lines map[string]*line
}

// A line is the updates about one key.
type line struct {
	all    *turns
	key    string
	head   chan struct{} // holds a token while an update has its turn
	length int
	// subscriber means that updates about the entries below key join the line too.
	subscriber bool
}

// take waits in the line of key, and returns that. It returns nil for an empty key.
func (t *turns) take(ctx context.Context, deadline time.Time, key string, subscriber bool) (*line, error) {
	if key == "" {
		return nil, nil
	}
	l := t.join(key, subscriber)
	select {
	case l.head <- struct{}{}:
		return l, nil
	default:
	}
	select {
	case l.head <- struct{}{}:
		return l, nil
	case <-time.After(time.Until(deadline)):
		l.leave()
		return nil, errNoTurn
	case <-ctx.Done():
		l.leave()
		return nil, ctx.Err()
	}
}

func (t *turns) join(key string, subscriber bool) *line {
	t.mu.Lock()
	defer t.mu.Unlock()
	for above := range store.Path(key) {
		if l := t.lines[above]; l != nil && (l.subscriber || above == key) {
			l.length, l.subscriber = l.length+1, l.subscriber || subscriber
			return l
		}
	}
	t.lines[key] = &line{all: t, key: key, head: make(chan struct{}, 1), length: 1, subscriber: subscriber}
	return t.lines[key]
}

// widen makes l, which may be nil, the line of a subscriber. It reports false if l
// is about another key.
func (l *line) widen(subscriber string) bool {
	if l == nil || l.key != subscriber {
		return false
	}
	l.all.mu.Lock()
	defer l.all.mu.Unlock()
	l.subscriber = true
	return true
}

// end gives the turn to the next in l, which may be nil.
func (l *line) end() {
	if l != nil {
		<-l.head
		l.leave()
	}
}

func (l *line) leave() {
	l.all.mu.Lock()
	defer l.all.mu.Unlock()
	l.length--
	if l.length == 0 {
		delete(l.all.lines, l.key)
	}
}
