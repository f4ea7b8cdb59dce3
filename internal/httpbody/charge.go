package httpbody

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/udgate/udgate/internal/quota"
)

// What a request may cost, in bytes of memory.
const (
	// small is charged to nobody: the limit on connections bounds it.
	small = 32 << 10
	// mostIdentified is the cost from which a known caller's request is admitted.
	mostIdentified = 512 << 10
	// mostUnidentified is the cost at which the sender must be known.
	mostUnidentified = 4 << 20
	// step is how much is paid ahead, to spare the budget's lock.
	step = 32 << 10
	// costPerByte is the most that a byte of a body costs, decoded and on the wire.
	costPerByte = 6
)

// A stage says to whom a request is charged. It only moves forward:
//
//	unasked      → unidentified   the cost passes small, and the sender cannot be told yet
//	either       → identified     the sender has authenticated
//	identified   → admitted       the cost passes mostIdentified, or the request is to run
type stage int

const (
	unasked      stage = iota // to nobody
	unidentified              // to its address, in Arriving
	identified                // to its caller, in Arriving
	admitted                  // to its caller, in Held
)

// Spend charges the request for more memory, and may wait for room. After an
// error, which Err repeats, the request must be refused.
func (b *Body) Spend(bytes int) error {
	b.cost += bytes
	if b.err == nil && b.cost > max(b.paid, small) {
		b.err = b.pay()
	}
	return b.err
}

func (b *Body) pay() error {
	if b.stage == unasked {
		if err := b.identify(false); err != nil {
			return err
		}
	}
	if b.stage == unidentified {
		if b.payOnArrival(mostUnidentified) {
			return nil
		}
		if err := b.identify(true); err != nil {
			return err
		}
	}
	if b.stage == identified {
		if b.payOnArrival(mostIdentified) {
			return nil
		}
		if err := b.sender.Admit(); err != nil {
			return err
		}
	}
	return b.grow()
}

func (b *Body) identify(last bool) error {
	caller, err := b.sender.Identify(b.join(), last)
	switch {
	case err == nil:
		b.stage = identified
	case errors.Is(err, ErrUnidentified):
		b.stage, caller = unidentified, quota.Unauthenticated(b.request.RemoteAddr)
	default:
		return err
	}
	b.caller = caller
	b.replaceClaim(new(b.reader.Arriving.Claim(caller)), 0)
	return nil
}

func (b *Body) replaceClaim(claim *quota.Claim, paid int) {
	if b.claim != nil {
		b.claim.Release()
	}
	b.claim, b.paid = claim, paid
}

func (b *Body) payOnArrival(most int) bool {
	if b.cost > most || !b.claim.TryTake(b.cost+step-b.paid) {
		return false
	}
	b.paid = b.cost + step
	return true
}

// mostCharged leaves room for the caller's requests that wait for their turn, so
// that the one that has it can always finish.
func (rd *Reader) mostCharged() int {
	return rd.Held.Limit() - rd.Held.Limit()/4
}

// mostCost lets a body of the largest size and the smallest elements be decoded,
// however low the limit on held bodies is.
func (rd *Reader) mostCost() int {
	return max(rd.mostCharged(), costPerByte*rd.maxSize+1<<20)
}

// grow pays for an admitted request that may yet need more.
func (b *Body) grow() error {
	rd := b.reader
	if b.cost > rd.mostCost() {
		return refusal(http.StatusRequestEntityTooLarge,
			"decoded, the request takes more than the %d bytes of memory that one may (held_bodies): split it", rd.mostCost())
	}
	b.moveToHeld()
	more := min(b.cost+step, rd.mostCharged()) - b.paid
	if more <= 0 {
		return nil
	}
	// A request that is known to be modest takes all that it can need at once. It then
	// never waits with memory in hand, and so needs no turn.
	if whole := b.declaredCost(); b.paid == 0 && more <= whole && whole <= rd.Held.Limit()/16 {
		return b.take(whole)
	}
	if b.turn == nil && b.needsTurn(more) {
		b.turn = new(rd.Turns.Claim(b.caller))
		if err := b.claim.While(func() error { return b.await(b.turn, 1) }); err != nil {
			return err
		}
	}
	return b.take(more)
}

// declaredCost returns the most that the request costs by its headers, or 0 if they do not tell.
func (b *Body) declaredCost() int {
	if b.request.ContentLength <= 0 || b.request.Header.Get("Content-Encoding") != "" {
		return 0
	}
	return costPerByte*int(b.request.ContentLength) + step
}

// needsTurn spares a request that is still small what other callers hold.
func (b *Body) needsTurn(more int) bool {
	held := b.reader.Held
	quarter := held.Limit() / 4
	return held.HeldBy(b.caller)+more > quarter || b.cost > quarter/16 && held.Used()+more > quarter
}

func (b *Body) moveToHeld() {
	if b.stage != admitted {
		b.stage = admitted
		b.replaceClaim(new(b.reader.Held.Claim(b.caller)), 0)
	}
}

func (b *Body) take(bytes int) error {
	err := b.await(b.claim, bytes)
	if err == nil {
		b.paid += bytes
	}
	return err
}

// await takes n for a claim. The time that this waits is not the client's.
func (b *Body) await(claim *quota.Claim, n int) error {
	if claim.TryTake(n) {
		return nil
	}
	started := time.Now()
	ctx, cancel := context.WithTimeout(b.request.Context(), b.reader.timeout-b.waited)
	defer cancel()
	err := claim.Take(ctx, n)
	waited := time.Since(started)
	b.waited += waited
	if !b.whole {
		b.setDeadline(b.deadline.Add(waited))
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = errors.New("none came free within read_timeout")
	}
	if err != nil {
		return refusal(http.StatusServiceUnavailable,
			"this caller's share of the %d bytes for request bodies (held_bodies) has no room, and %v: nothing was run, so try again", b.reader.Held.Limit(), err)
	}
	return nil
}

// Settle fixes the charge of a request that its caller has been admitted to run,
// and that will cost no more.
func (b *Body) Settle() error {
	defer b.endTurn()
	if b.stage == unasked || b.err != nil {
		return b.err
	}
	if b.stage == unidentified {
		if b.err = b.identify(true); b.err != nil {
			return b.err
		}
	}
	due := min(b.cost, b.reader.mostCharged())
	if b.stage == identified && b.mayStay(due) {
		return nil
	}
	b.moveToHeld()
	if due < b.paid {
		b.claim.Give(b.paid - due)
		b.paid = due
	} else {
		b.err = b.take(due - b.paid)
	}
	return b.err
}

// mayStay reports whether a modest request may run on the budget for arrivals, so
// that it need not wait among the large ones.
func (b *Body) mayStay(due int) bool {
	rd := b.reader
	return b.paid >= due && !rd.Held.HasRoom(b.caller, due) && rd.Arriving.HeldBy(b.caller) <= 2*mostIdentified
}

func (b *Body) endTurn() {
	if b.turn != nil {
		b.turn.Release()
		b.turn = nil
	}
}
