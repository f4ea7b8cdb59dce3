package batch

import (
	"cmp"
	"context"
	"sync"

	"github.com/udgate/udgate/gateway/internal/pins"
)

// finishedAhead bounds the operations of a parallel batch that have finished,
// and wait for a slower one to be answered first.
const finishedAhead = 256

// A turn is an operation's right to write to the reply. It comes as a token on
// wait, and goes to the next operation on pass. The zero turn is always there.
type turn struct {
	wait, pass chan struct{}
	taken      bool
}

// take waits for the turn, or until done is closed.
func (t *turn) take(done <-chan struct{}) bool {
	if t.wait == nil || t.taken {
		return true
	}
	select {
	case <-t.wait:
		t.taken = true
	case <-done:
	}
	return t.taken
}

// try takes the turn if it has come.
func (t *turn) try() bool {
	if t.wait != nil && !t.taken {
		select {
		case <-t.wait:
			t.taken = true
		default:
		}
	}
	return t.wait == nil || t.taken
}

func (t *turn) end() {
	if t.pass != nil {
		t.pass <- struct{}{}
	}
}

// runParallel sends each request as soon as the one before it is sent. Starting
// in order means that an abandonRequest finds its target on the wire, that the
// search whose turn it is has a session, and that what is not started is a tail.
func (b *run) runParallel(ctx context.Context) {
	var operations sync.WaitGroup
	running := make(chan struct{}, b.width())
	unanswered := make(chan struct{}, b.runner.parallel+finishedAhead)
	token := make(chan struct{}, 1)
	token <- struct{}{}

	var skipped []int
	for i := range b.job.Batch.Requests {
		if isAbandon(&b.job.Batch.Requests[i]) {
			// Even after a failure, what this batch has started may need stopping.
			if b.stopped() == nil || b.abandonsOwn(i) {
				b.abandon(i)
			}
			continue
		}
		if skipped == nil {
			running <- struct{}{}
			unanswered <- struct{}{}
		}
		if skipped != nil || ctx.Err() != nil || b.stopped() != nil {
			skipped = append(skipped, i)
			continue
		}

		op := b.newOperation(ctx, i)
		op.turn = turn{wait: token, pass: token}
		if !b.job.Batch.Unordered {
			token = make(chan struct{}, 1)
			op.turn.pass = token
		}
		sent := make(chan struct{})
		op.sent = sync.OnceFunc(func() { close(sent) })
		operations.Go(func() {
			result := op.perform()
			op.sent() // in case it never was
			<-running
			op.answer(result)
			<-unanswered
		})
		<-sent
	}
	operations.Wait()

	for _, i := range skipped {
		b.skip(i, cmp.Or(b.stopped(), brokenOff))
	}
}

// width returns how many operations may run at once. Those that share a pin go
// one by one: a search that waits for its turn would block the connection, and
// a commit would overtake the failure of an update.
func (b *run) width() int {
	if b.job.Route.SessionID() != "" || pins.ShareAPin(b.job.Batch.Requests) {
		return 1
	}
	return b.runner.parallel
}
