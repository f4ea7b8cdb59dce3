package pins

import (
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/servers"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// A Table finds pins by their IDs.
type Table struct {
	pool   *pool.Pool
	shares *caller.Shares
	idle   time.Duration

	mu   sync.Mutex // guards the users and the expiry of each pin too
	byID map[string]*pin
	// ended has the IDs of the latest pins that the server has ended. They hold
	// nothing, and stay in byID only to tell their next user what has happened.
	ended []string
	// views are the pins of virtual list views, from the least recently used.
	views []*pin
}

// mostEnded bounds the pins that are remembered after their end.
const mostEnded = 1024

// NewTable returns a table whose pins count against their callers' shares, and
// end after they have been idle for the given time.
func NewTable(sessions *pool.Pool, shares *caller.Shares, idle time.Duration) *Table {
	return &Table{pool: sessions, shares: shares, idle: idle, byID: map[string]*pin{}}
}

// A pin is a named LDAP session. Only its owner can use it, and only for its purpose.
type pin struct {
	id      string
	purpose purpose
	owner   caller.Caller
	session *pool.Session

	// proxy is that of the batch that started a transaction, or nil.
	proxy *ldapwire.Control
	pause servers.Pause
	// aborted is set when the server has given the transaction up.
	aborted atomic.Pointer[outcome.Failure]
	// paged is set once a paged search may have been left open, which the pool does not follow.
	paged atomic.Bool

	users  int // HTTP requests that are using it
	expiry *time.Timer
}

type purpose string

const (
	forSession     purpose = "session"
	forPaging      purpose = "paged search"
	forView        purpose = "virtual list view"
	forTransaction purpose = "transaction"
	forAtomic      purpose = "atomic batch"
)

// open returns a new pin. Like find, it is paired with put.
func (t *Table) open(ctx context.Context, why purpose, owner caller.Caller) (*pin, error) {
	owner = owner.Clone()
	// An atomic batch's pin ends with its request, so it is not counted, and idle
	// pins cannot keep it from running. Views have a bound of their own.
	giveBack := func() {}
	if why != forAtomic && why != forView {
		var f *outcome.Failure
		if giveBack, f = t.shares.TakePin(owner.Key); f != nil {
			return nil, f
		}
	}
	session, err := t.pool.Pin(ctx, owner.Identity)
	if err != nil {
		giveBack()
		return nil, err
	}

	p := &pin{id: rand.Text(), purpose: why, owner: owner, session: session, users: 1}
	t.mu.Lock()
	p.expiry = time.AfterFunc(t.idle, func() { t.expire(p) })
	t.byID[p.id] = p
	t.mu.Unlock()
	session.OnEnd(func() {
		t.remember(p)
		giveBack()
	})
	return p, nil
}

// remember notes that a pin's session has ended.
func (t *Table) remember(p *pin) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byID[p.id] != p {
		return // its user has ended it
	}
	t.ended = append(t.ended, p.id)
	if len(t.ended) > mostEnded {
		if oldest := t.byID[t.ended[0]]; oldest != nil {
			t.withdrawLocked(oldest)
		}
		t.ended = t.ended[1:]
	}
}

// abort ends the pin of a transaction that the server has given up. A request that
// is using it may be the commit, so that gets its answer first.
func (t *Table) abort(p *pin, why *outcome.Failure) {
	p.aborted.Store(why)
	t.mu.Lock()
	idle := p.users == 0
	t.mu.Unlock()
	if idle {
		p.session.Close()
	}
}

// lasts reports whether later requests can find a pin.
func (t *Table) lasts(p *pin) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.byID[p.id] == p
}

// find returns a pin by its ID. Another's pin looks like one that has ended.
func (t *Table) find(id string, why purpose, owner caller.Caller) (*pin, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.byID[id]
	if p == nil || p.purpose != why || !p.owner.Is(owner) {
		return nil, &outcome.Failure{Status: http.StatusBadRequest, Type: dsml.Other, Message: fmt.Sprintf(
			"this %s is not known to this gateway, or not for this identity: it has ended, lost its connection, or been idle for %v (pin_idle_timeout); start it again",
			why, t.idle)}
	}
	p.users++
	return p, nil
}

// put ends one use of a pin, which is idle from then on.
func (t *Table) put(p *pin) {
	t.mu.Lock()
	p.users--
	idle := p.users == 0
	if idle && t.byID[p.id] == p {
		p.expiry.Reset(t.idleLimit(p))
	}
	t.mu.Unlock()
	if idle && p.aborted.Load() != nil {
		p.session.Close()
	}
}

// do runs a request on a pin.
func (t *Table) do(ctx context.Context, p *pin, request pool.Request) (ldapwire.Message, error) {
	if f := p.aborted.Load(); f != nil {
		return ldapwire.Message{}, f
	}
	if isExtended(request.Op, ldapext.OIDTxnEnd) {
		p.pause.Wait()
	}
	message, err := p.session.Do(ctx, request)
	p.pause.After(request.Controls)
	if cursorOf(request) == &paging && (err != nil || paging.handleIn(message.Controls, paging.response) != "") {
		p.paged.Store(true)
	}
	if isLost(err) {
		t.withdraw(p)
		p.session.Close() // one that has timed out would otherwise last until it is idle
	}
	return message, err
}

// end asks a pin's session to end. It serves others again only if it is clean:
// known to have no state left on the server.
func (t *Table) end(p *pin, clean bool) {
	users := t.withdraw(p)
	p.pause.Wait()
	if clean && users == 1 {
		p.session.Release() // which closes it all the same if the pool knows of state
		return
	}
	p.session.Close()
}

// withdraw keeps later requests from finding a pin, and returns how many are using it.
func (t *Table) withdraw(p *pin) (users int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.withdrawLocked(p)
	return p.users
}

func (t *Table) withdrawLocked(p *pin) {
	delete(t.byID, p.id)
	p.expiry.Stop()
	t.forgetView(p)
}

func (t *Table) expire(p *pin) {
	t.mu.Lock()
	idle := p.users == 0
	if idle {
		t.withdrawLocked(p)
	}
	t.mu.Unlock()
	if idle {
		p.session.Close()
	}
}

// Close ends every pin.
func (t *Table) Close() {
	t.mu.Lock()
	all := slices.Collect(maps.Values(t.byID))
	t.mu.Unlock()
	for _, p := range all {
		t.withdraw(p)
		p.session.Close()
	}
}
