package gateway

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// pins keep LDAP sessions between HTTP requests, for state that a server ties
// to one connection.
type pins struct {
	pool  *pool.Pool
	limit int // for each caller, so that one cannot starve another; the pool bounds the total
	idle  time.Duration

	mu   sync.Mutex
	byID map[string]*pin
	kept map[string]int // for each caller, the pins that count against the limit, open or opening
}

// A pin is one such session. Only its owner can use it, and only for its purpose.
type pin struct {
	id      string
	purpose purpose
	owner   pool.Identity
	caller  string // see callerKey
	session *pool.Session

	// proxy is that of the batch that started a transaction, or nil.
	proxy *ldapwire.Control
	slapd slapdPause

	users  int
	expiry *time.Timer
}

type purpose string

const (
	forSession     purpose = "session"
	forPaging      purpose = "paged search"
	forTransaction purpose = "transaction"
	forAtomic      purpose = "atomic batch"
)

// weight is what a pin counts against the limit. An atomic batch's ends with its
// request, so idle pins must not keep it from running.
func (why purpose) weight() int {
	if why == forAtomic {
		return 0
	}
	return 1
}

// open returns a new pin. Like find, it is paired with put.
func (ps *pins) open(ctx context.Context, why purpose, owner pool.Identity, caller string) (*pin, error) {
	// These may be parts of a large body, which the pin would keep alive.
	owner, caller = pool.Identity{Name: strings.Clone(owner.Name), Password: strings.Clone(owner.Password)}, strings.Clone(caller)
	ps.mu.Lock()
	if ps.kept[caller]+why.weight() > ps.limit {
		ps.mu.Unlock()
		return nil, notAttempted(http.StatusServiceUnavailable, fmt.Sprintf(
			"this identity has reached the limit of %d open sessions, paged searches and transactions (pinned_sessions): end one, or try again", ps.limit))
	}
	ps.count(caller, why.weight())
	ps.mu.Unlock()

	session, err := ps.pool.Pin(ctx, owner)

	ps.mu.Lock()
	defer ps.mu.Unlock()
	if err != nil {
		ps.count(caller, -why.weight())
		return nil, err
	}
	p := &pin{id: rand.Text(), purpose: why, owner: owner, caller: caller, session: session, users: 1}
	p.expiry = time.AfterFunc(ps.idle, func() { ps.expire(p) })
	ps.byID[p.id] = p
	return p, nil
}

func (ps *pins) count(caller string, change int) {
	if ps.kept[caller] += change; ps.kept[caller] == 0 {
		delete(ps.kept, caller)
	}
}

// find returns a pin by its ID. Another's pin looks like one that has ended.
func (ps *pins) find(id string, why purpose, owner pool.Identity) (*pin, error) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p := ps.byID[id]
	if p == nil || p.purpose != why || p.owner.Name != owner.Name ||
		subtle.ConstantTimeCompare([]byte(p.owner.Password), []byte(owner.Password)) == 0 {
		return nil, &failure{status: http.StatusBadRequest, errorType: dsml.Other, message: fmt.Sprintf(
			"this %s is not known to this gateway, or not for this identity: it has ended, lost its connection, or been idle for %v (pin_idle_timeout); start it again",
			why, ps.idle)}
	}
	p.users++
	return p, nil
}

// put ends one use of a pin, which is idle from then on.
func (ps *pins) put(p *pin) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if p.users--; p.users == 0 && ps.byID[p.id] == p {
		p.expiry.Reset(ps.idle)
	}
}

// do runs a request on a pin, and ends the pin if its connection is lost.
func (ps *pins) do(ctx context.Context, p *pin, request pool.Request) (ldapwire.Message, error) {
	p.slapd.before(request)
	message, err := p.session.Do(ctx, request)
	p.slapd.after(request)
	if isLost(err) {
		ps.end(p, false)
	}
	return message, err
}

func isLost(err error) bool {
	cause, ok := errors.AsType[*pool.Error](err)
	return ok && cause.Kind == pool.Lost
}

// end forgets a pin. Its session serves others again only if it is clean: known
// to have no state left on the server.
func (ps *pins) end(p *pin, clean bool) {
	ps.mu.Lock()
	known := ps.forget(p)
	clean = clean && p.users == 1
	ps.mu.Unlock()
	switch {
	case known && clean:
		p.session.Release()
	case known:
		p.slapd.wait()
		p.session.Close()
	}
}

func (ps *pins) expire(p *pin) {
	ps.mu.Lock()
	idle := p.users == 0 && ps.forget(p)
	ps.mu.Unlock()
	if idle {
		p.session.Close()
	}
}

func (ps *pins) forget(p *pin) (known bool) {
	if known = ps.byID[p.id] == p; known {
		ps.count(p.caller, -p.purpose.weight())
	}
	delete(ps.byID, p.id)
	p.expiry.Stop()
	return known
}

// closeAll stops the timers, after the pool has closed the sessions.
func (ps *pins) closeAll() {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for _, p := range ps.byID {
		ps.forget(p)
	}
}

// handlePrefix starts a cookie or a transaction identifier that the gateway has
// marked with its pin. The server's own are not unique across connections:
// slapd names every transaction with the empty string.
const handlePrefix = "udgate:"

// mark returns the handle that a client gets in place of the server's.
func (p *pin) mark(serverHandle string) string {
	return handlePrefix + p.id + ":" + serverHandle
}

// unmark undoes mark. A handle with no mark is not the gateway's.
func unmark(handle string) (pinID, serverHandle string, marked bool) {
	rest, marked := strings.CutPrefix(handle, handlePrefix)
	pinID, serverHandle, _ = strings.Cut(rest, ":")
	return pinID, serverHandle, marked
}
