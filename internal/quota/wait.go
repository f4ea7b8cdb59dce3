package quota

import (
	"context"
	"errors"
	"slices"
)

var (
	// ErrDeadlock ends a wait for room that only other waiting claims could give back.
	ErrDeadlock = errors.New("the work that holds the rest is waiting for more too")
	// ErrClosed ends a wait on a budget that is closed, or by a claim that is released.
	ErrClosed = errors.New("the server is shutting down")
)

// A waiter is a Take that found no room.
type waiter struct {
	claim  *Claim
	amount int
	answer chan error
}

// Take adds n to the claim, and waits for room if need be. Its error is the
// context's cause, ErrDeadlock or ErrClosed.
func (c *Claim) Take(ctx context.Context, n int) error {
	w, err := c.takeOrQueue(n)
	if w == nil {
		return err
	}
	select {
	case err := <-w.answer:
		return err
	case <-ctx.Done():
	}
	b := c.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	if slices.Contains(b.waiters, w) {
		b.answer(w, context.Cause(ctx))
		b.dispatch()
	}
	return <-w.answer
}

func (c *Claim) takeOrQueue(n int) (*waiter, error) {
	b := c.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case !c.open():
		return nil, ErrClosed
	case b.admits(c, n, b.neediest()):
		c.set(c.held+n, c.waits)
		return nil, nil
	}
	w := &waiter{claim: c, amount: n, answer: make(chan error, 1)}
	b.waiters = append(b.waiters, w)
	c.set(c.held, c.waits+1)
	b.dispatch()
	return w, nil
}

// While runs wait, in which the claim's work waits for something other than this
// budget. The budget must know of such a wait in order to find a deadlock.
func (c *Claim) While(wait func() error) error {
	c.countWait(+1)
	defer c.countWait(-1)
	return wait()
}

func (c *Claim) countWait(change int) {
	c.budget.mu.Lock()
	defer c.budget.mu.Unlock()
	if c.open() {
		c.set(c.held, c.waits+change)
		c.budget.dispatch()
	}
}

// Close ends every wait, now and from now on.
func (b *Budget) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	b.dispatch()
}

// admits reports whether c may take n now. While a caller waits, one that would
// hold more than it is not served: its many small claims would otherwise keep a
// large one waiting for ever. neediest may be nil.
func (b *Budget) admits(c *Claim, n int, neediest *waiter) bool {
	cost := c.cost(n)
	held := c.account.total + cost
	yields := neediest != nil && neediest.claim.account != c.account && held > neediest.wants()
	return cost == 0 || !yields && b.fits(b.charged.total+cost, held)
}

// wants returns what the waiter's caller holds once it is served.
func (w *waiter) wants() int {
	return w.claim.account.total + w.claim.cost(w.amount)
}

// neediest returns the waiter whose caller would hold least, of those that can be
// served once the work that is running has ended. It returns nil if there is none.
func (b *Budget) neediest() (least *waiter) {
	for _, w := range b.waiters {
		cost := w.claim.cost(w.amount)
		hopeful := cost == 0 || b.fits(b.charged.blocked+cost, w.claim.account.blocked+cost)
		if hopeful && (least == nil || w.wants() < least.wants()) {
			least = w
		}
	}
	return least
}

// dispatch answers the waiters that can be answered. It runs after each change.
func (b *Budget) dispatch() {
	for len(b.waiters) > 0 {
		w, err := b.next()
		if w == nil {
			return
		}
		b.answer(w, err)
	}
}

// next returns a waiter whose wait is over, if there is one, and its answer.
func (b *Budget) next() (*waiter, error) {
	neediest := b.neediest()
	for _, w := range b.waiters {
		switch {
		case b.closed || w.claim.released:
			return w, ErrClosed
		case b.admits(w.claim, w.amount, neediest):
			return w, nil
		}
	}
	if neediest != nil {
		return nil, nil
	}
	// To fail the largest claim frees most, and spares the small ones.
	return slices.MaxFunc(b.waiters, func(x, y *waiter) int { return x.claim.held - y.claim.held }), ErrDeadlock
}

// answer ends a wait, and grants the amount unless there is an error.
func (b *Budget) answer(w *waiter, err error) {
	b.waiters = slices.DeleteFunc(b.waiters, func(other *waiter) bool { return other == w })
	held := w.claim.held
	if err == nil {
		held += w.amount
	}
	w.claim.set(held, w.claim.waits-1)
	w.answer <- err
}
