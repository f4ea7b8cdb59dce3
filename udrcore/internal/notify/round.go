package notify

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/frontend"
)

// roundTime is how long a round starts new requests, so that a slow front end's
// answers are acknowledged as it goes.
const roundTime = time.Second

// round is one look at the head of a queue, and what comes of it.
type round struct {
	*courier
	recipients []*frontend.Identity
	started    time.Time
	lanes      []*lane

	done   []int64
	parked map[string][]int64 // by reason

	empty      bool      // nothing is pending
	outage     bool      // no recipient may be tried
	progressed bool      // something has left the queue
	resume     time.Time // when a round that made no progress is worth repeating
}

func (c *courier) newRound() *round {
	r := &round{courier: c, recipients: c.Gate.Roster().Recipients(c.destination), started: time.Now(), empty: true, outage: true}
	r.parked, r.resume = map[string][]int64{}, r.started.Add(maxRest)
	for _, fe := range r.recipients {
		if retry := c.health.retry(fe); retry.After(r.started) {
			r.resumeBy(retry)
		} else {
			r.outage = false
		}
	}
	return r
}

func (r *round) resumeBy(t time.Time) {
	if t.Before(r.resume) {
		r.resume = t
	}
}

func (r *round) run(ctx context.Context) error {
	if err := r.Store.View(ctx, r.plan); err != nil {
		return err
	}
	r.sendLanes(ctx)
	for _, l := range r.lanes {
		for _, p := range l.parcels {
			r.judge(p)
		}
	}
	return r.settle(ctx)
}

// sendLanes sends the lanes side by side, oldest first. Each stops at a failure.
func (r *round) sendLanes(ctx context.Context) {
	var senders sync.WaitGroup
	var next atomic.Int64
	end := time.Now().Add(roundTime)
	for range min(r.Concurrency, len(r.lanes)) {
		senders.Go(func() {
			for i := next.Add(1); i <= int64(len(r.lanes)); i = next.Add(1) {
				for _, p := range r.lanes[i-1].parcels {
					if ctx.Err() != nil || time.Now().After(end) {
						return
					}
					if p.outcome = r.send(ctx, p); !p.result.final() {
						break
					}
				}
			}
		})
	}
	senders.Wait()
}

// judge decides what becomes of a parcel that the round may have tried.
func (r *round) judge(p *parcel) {
	if p.result == untried {
		return
	}
	if p.result.final() {
		r.done = append(r.done, p.ID)
		delete(r.setbacks, p.ID)
		return
	}
	s := r.setbacks[p.ID].failed(time.Now())
	if p.result == refused {
		s.refusals++
	}
	r.setbacks[p.ID] = s
	r.resumeBy(s.retry)
	if s.refusals >= r.MaxRefusals {
		r.park(p, fmt.Sprintf("it was refused %d times (max_refusals), last %s", s.refusals, p.detail))
	}
}

func (r *round) park(p *parcel, reason string) {
	r.parked[reason] = append(r.parked[reason], p.ID)
	delete(r.setbacks, p.ID)
}

// settle records the round in the store. Should that fail, its notifications are
// sent again, in the same order.
func (r *round) settle(ctx context.Context) error {
	ctx, cancel := finishing(ctx)
	defer cancel()
	r.progressed = len(r.done)+len(r.parked) > 0
	if len(r.done) > 0 {
		if err := r.Store.Acknowledge(ctx, r.destination, r.done); err != nil {
			return err
		}
	}
	for reason, ids := range r.parked {
		if err := r.Store.Park(ctx, r.destination, ids, reason); err != nil {
			return err
		}
		r.metrics.count(parked, len(ids))
		r.log.Warn("notifications are parked", zap.Int("count", len(ids)), zap.Int64("first_msg_id", ids[0]), zap.String("reason", reason))
	}
	return nil
}
