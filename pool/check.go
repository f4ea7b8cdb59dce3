package pool

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/bindname"
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/ldapwire"
)

// A check is one Bind, whose outcome all the callers of an identity share.
type check struct {
	entry   entryKey
	started time.Time
	stale   bool // the credentials may have changed since it started
	done    chan struct{}
	account *account
	err     *Error
}

// Authenticate returns nil if a server accepted id within Recheck, which costs
// a map look-up. Otherwise it binds, as it does after a request of this pool has
// changed id's password, or removed its entry. It never waits for a free session.
func (p *Pool) Authenticate(ctx context.Context, id Identity) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	_, err := p.authenticate(ctx, id, true)
	return err.orNil()
}

// BindControls returns the response controls of id's latest successful Bind, such as
// a warning of the password policy. They must not be changed.
func (p *Pool) BindControls(id Identity) []ldapwire.Control {
	p.mu.Lock()
	defer p.mu.Unlock()
	if a := p.accounts[id]; a != nil {
		return a.bindControls
	}
	return nil
}

// authenticate returns id's account. Only a login heeds a doubt, so that a caller that
// has changed its own password can finish its work, as on a connection of its own.
// It needs p.mu, and lets go of it to wait.
func (p *Pool) authenticate(ctx context.Context, id Identity, login bool) (*account, *Error) {
	for {
		a, now := p.accounts[id], time.Now()
		switch {
		case p.closed:
			return nil, poolClosed()
		case ctx.Err() != nil:
			return nil, canceled(ctx)
		case a != nil && p.trusted(a, now) && (!login || !a.doubted):
			a.used = now
			return a, nil
		case len(id.Name)+len(id.Password) > p.config.MaxMessageSize:
			return nil, failure(TooLarge, "the credentials are over pool.max_message_size (%d bytes)", p.config.MaxMessageSize)
		case a == nil && p.checks[id] == nil && len(p.checks) >= p.config.MaxWaiters+p.config.MaxChecks:
			return nil, failure(Busy, "pool.max_waiters (%d) identities are waiting for their credentials to be checked", p.config.MaxWaiters)
		}
		c := p.startCheck(id)
		outdated := login && c.stale
		p.mu.Unlock()
		select {
		case <-c.done:
			p.mu.Lock()
		case <-ctx.Done():
			p.mu.Lock()
			return nil, canceled(ctx)
		}
		switch {
		case c.err != nil:
			return nil, c.err
		case outdated:
		case !c.account.gone:
			c.account.used = time.Now()
			return c.account, nil
		case c.account.refusal != nil:
			return nil, c.account.refusal
		}
	}
}

// startCheck returns the check of id that is under way, starting it if need be.
func (p *Pool) startCheck(id Identity) *check {
	if c := p.checks[id]; c != nil {
		return c
	}
	id = id.clone()
	c := &check{entry: keyOf(id.Name), started: time.Now(), done: make(chan struct{})}
	p.checks[id] = c
	a := p.accounts[id]
	if a != nil {
		a.checked = c.started
	}
	p.running.Go(func() {
		bound, err := p.bindInTurn(id, a != nil)
		if s := p.settle(id, c, bound, err); s != nil {
			p.serve(s)
		} else if bound != nil {
			bound.hangUp()
		}
	})
	return c
}

// firstBindsBudget gives unknown identities half of maxChecks, so that a flood of
// wrong passwords cannot keep a good one from being checked again. They are charged
// by name, so that a flood under one name leaves room for a new caller too.
func firstBindsBudget(maxChecks int) *quota.Budget {
	half := (maxChecks + 1) / 2
	return quota.WithReserve("", half-half/4, half/4)
}

// bindInTurn binds within MaxChecks.
func (p *Pool) bindInTurn(id Identity, known bool) (*conn, *Error) {
	turn, cancel := context.WithTimeout(p.life, p.config.MaxWait)
	defer cancel()
	if !known {
		first := p.firstBinds.Claim(bindname.Fold(id.Name))
		defer first.Release()
		if first.Take(turn, 1) != nil {
			return nil, p.noTurn()
		}
	}
	if !p.binds.TryAcquire(1) && p.binds.Acquire(turn, 1) != nil {
		return nil, p.noTurn()
	}
	defer p.binds.Release(1)
	return p.upstreams.connect(p.life, id)
}

func (p *Pool) noTurn() *Error {
	return failure(Busy, "no turn to check the credentials came within pool.max_wait (%v): pool.max_checks is %d", p.config.MaxWait, p.config.MaxChecks)
}

// settle publishes a check's outcome. It returns the slot of its connection, if
// that is kept as a session.
func (p *Pool) settle(id Identity, c *check, bound *conn, err *Error) *slot {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer close(c.done)
	defer p.dispatch()
	delete(p.checks, id)
	if p.closed {
		err = poolClosed()
	}
	if err != nil {
		c.err = err
		p.revoke(p.accounts[id], err)
		return nil
	}
	if c.account, c.err = p.admit(id); c.err != nil {
		return nil
	}
	a := c.account
	a.accept(bound)
	a.doubted = c.stale
	if a.lost.After(c.started) {
		return nil // it may be as dead as the session that was lost
	}
	// It replaces an idle session, so that checks do not add up to many.
	if old := a.idleSlot(); old != nil {
		p.remove(old, nil)
	}
	if p.full(a) {
		return nil
	}
	s := p.addSlot(a, c.started)
	s.conn = bound
	close(s.opened)
	return s
}

// revoke dismisses an account, if there is one and err rejects its credentials.
func (p *Pool) revoke(a *account, err *Error) {
	if a != nil && !a.gone && err.RejectsCredentials() {
		p.config.Logger.Info("credentials are no longer accepted; closing their sessions",
			zap.Stringer("identity", a.id), zap.Int("sessions", len(a.slots)), zap.Error(err.Err))
		p.dismiss(a, err)
	}
}
