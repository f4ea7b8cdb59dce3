package quota

import (
	"container/list"
	"context"
	"sync"
	"time"
)

// Connections divides a server's connections among its callers. A connection is
// charged to a caller from the moment that it is known whose it is. Until then it
// is unauthenticated: those may use whatever is idle, and at least an eighth of the
// limit. When all places are taken, a new connection replaces one of them.
type Connections struct {
	budget *Budget
	places int

	mu        sync.Mutex
	open      list.List // of *Connection
	addresses map[string]*address
	unproven  int // connections that have never been charged to a caller
}

// An address is where unauthenticated connections come from.
type address struct {
	name            string
	open            int
	unauthenticated int
}

// A Connection is one place among Connections.
type Connection struct {
	all     *Connections
	from    *address
	evict   func()
	element *list.Element // nil once it has left

	claim   Claim
	charged bool
	proven  bool      // it has been charged at some time
	since   time.Time // when it last became unauthenticated
}

// NewConnections returns places for limit connections, the reserve, and as many
// unauthenticated ones as the reserve has. A limit below 8 has no reserve.
func NewConnections(resource string, limit int) *Connections {
	b := WithReserve(resource, limit, limit/8)
	return &Connections{budget: b, places: b.limit + 2*b.reserve, addresses: map[string]*address{}}
}

// Admit returns the place of a new connection from a remote address, or nil if
// there is none. evict must end the connection without blocking: it is called if
// the place goes to another.
func (all *Connections) Admit(remote string, evict func()) *Connection {
	c, evicted := all.admit(Unauthenticated(remote), evict)
	if evicted != nil {
		evicted.evict()
	}
	return c
}

func (all *Connections) admit(from string, evict func()) (c, evicted *Connection) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.open.Len() >= all.places {
		if evicted = all.leastNeeded(); evicted == nil {
			return nil, nil
		}
		evicted.leave()
	}
	if all.addresses[from] == nil {
		all.addresses[from] = &address{name: from}
	}
	c = &Connection{all: all, from: all.addresses[from], evict: evict, since: time.Now()}
	c.element = all.open.PushBack(c)
	c.from.open++
	c.from.unauthenticated++
	all.unproven++
	return c, evicted
}

// leastNeeded returns the oldest unauthenticated connection of the address that
// has most. During a flood it spares those that a caller has used and keeps alive.
func (all *Connections) leastNeeded() (least *Connection) {
	flood := all.unproven > all.budget.reserve
	for e := all.open.Front(); e != nil; e = e.Next() {
		switch c := e.Value.(*Connection); {
		case c.charged, flood && c.proven:
		case least == nil, c.from.unauthenticated > least.from.unauthenticated:
			least = c
		case c.from.unauthenticated == least.from.unauthenticated && c.since.Before(least.since):
			least = c
		}
	}
	return least
}

// ChargeTo makes the connection a caller's, and reports false if that caller's
// share is full. A nil Connection is always charged.
func (c *Connection) ChargeTo(caller string) bool {
	if c == nil {
		return true
	}
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	c.discharge()
	c.claim = c.all.budget.Claim(caller)
	if c.element == nil || !c.claim.TryTake(1) {
		c.claim.Release()
		return false
	}
	if !c.proven {
		c.all.unproven--
	}
	c.charged, c.proven = true, true
	c.from.unauthenticated--
	return true
}

// Discharge makes the connection unauthenticated again. It may be nil.
func (c *Connection) Discharge() {
	if c != nil {
		c.all.mu.Lock()
		defer c.all.mu.Unlock()
		c.discharge()
	}
}

func (c *Connection) discharge() {
	if c.charged {
		c.claim.Release()
		c.charged, c.since = false, time.Now()
		c.from.unauthenticated++
	}
}

// Leave gives up the place of a connection that has ended. It may be nil.
func (c *Connection) Leave() {
	if c != nil {
		c.all.mu.Lock()
		defer c.all.mu.Unlock()
		c.leave()
	}
}

func (c *Connection) leave() {
	if c.element == nil {
		return
	}
	c.discharge()
	c.all.open.Remove(c.element)
	c.element = nil
	if !c.proven {
		c.all.unproven--
	}
	c.from.unauthenticated--
	c.from.open--
	if c.from.open == 0 {
		delete(c.all.addresses, c.from.name)
	}
}

// Usage returns who has the connections.
func (all *Connections) Usage() Usage {
	all.mu.Lock()
	defer all.mu.Unlock()
	u := all.budget.Usage()
	for name, from := range all.addresses {
		if from.unauthenticated > 0 {
			u.Held[name] = from.unauthenticated
		}
	}
	return u
}

type connectionKey struct{}

// WithConnection returns the context of the requests that come over c, so that
// the handler that authenticates one can charge the connection.
func WithConnection(ctx context.Context, c *Connection) context.Context {
	return context.WithValue(ctx, connectionKey{}, c)
}

// ConnectionOf returns what WithConnection put in ctx, or nil.
func ConnectionOf(ctx context.Context) *Connection {
	c, _ := ctx.Value(connectionKey{}).(*Connection)
	return c
}
