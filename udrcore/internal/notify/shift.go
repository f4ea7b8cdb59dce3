package notify

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

const (
	// linger is how long a courier with nothing to do keeps its lanes.
	linger = 3 * time.Second
	// maxRest is how long a courier rests before it looks for a changed configuration,
	// and for what has grown too old.
	maxRest = time.Second
	// minRest is the delay of a notification that was passed over without a try.
	minRest = 100 * time.Millisecond

	// These bound what is being sent, and so its memory.
	maxSending      = 512
	maxSendingBytes = 8 << 20
	// A run is cut at either, so that its answers are acknowledged as it goes.
	maxRun     = 64
	maxRunTime = time.Second
)

// A parcel is a notification on its way to a front end.
type parcel struct {
	*store.Notification
	item  *item
	event *subscription.Event // nil if the record cannot be read
	// scene is what was known of the store when it was fetched.
	scene *scene
	outcome
	// hasBetterCore is set if one that is running could tell more of it.
	hasBetterCore bool
}

// A run is parcels that go one after another, up to the first that fails.
type run []*parcel

// A shift is a courier's work under one tenure. One goroutine reads and writes the
// store, and others send.
type shift struct {
	*courier
	*tenure
	reading

	runs, returned chan run
	// These count the runs that have been handed out, their parcels, and their records.
	runsOut, sending, sendingBytes int
	// closing is set once the shift starts nothing more.
	closing atomic.Bool
	end     ending
}

func newShift(c *courier, t *tenure) *shift {
	return &shift{
		courier: c, tenure: t, reading: reading{window: newWindow(), after: c.floor, more: true, active: time.Now()},
		runs: make(chan run, maxSending+c.Concurrency), returned: make(chan run, maxSending+c.Concurrency),
	}
}

// run returns once all that has been delivered is acknowledged.
func (s *shift) run() (ending, error) {
	var senders sync.WaitGroup
	for range s.Concurrency {
		senders.Go(func() {
			for r := range s.runs {
				s.sendRun(r)
				s.returned <- r
			}
		})
	}
	var err error
	for err == nil && !s.closing.Load() {
		err = s.step()
	}
	s.closing.Store(true)
	close(s.runs)
	for s.sending > 0 {
		err = cmp.Or(err, s.settle(s.collect(<-s.returned)))
	}
	senders.Wait()
	s.withheld.flush(s.log)
	s.keepFloor()
	if s.held.Err() != nil {
		return goOn, cmp.Or(err, errors.New("the lease could not be renewed"))
	}
	return s.end, err
}

func (s *shift) close(end ending) {
	s.end = end
	s.closing.Store(true)
}

// step hands out what can be sent, waits for something to happen, and records it.
func (s *shift) step() error {
	if len(s.recipients()) == 0 {
		s.close(stranded)
		return nil
	}
	rest, err := s.fill()
	if err != nil {
		return err
	}
	if len(s.items) == 0 && !s.more && time.Since(s.active) >= linger {
		s.close(emptied)
		return nil
	}
	if s.withheld.isDue() {
		s.withheld.flush(s.log)
	}
	if rest == 0 && len(s.returned) == 0 && s.held.Err() == nil && !isClosed(s.outdated) {
		return nil
	}
	timer := time.NewTimer(cmp.Or(rest, maxRest))
	defer timer.Stop()
	wake := s.wake
	if s.more {
		wake = nil // it knows of more than it has room for
	}
	select {
	case r := <-s.returned:
		return s.settle(s.collect(r))
	case <-wake:
		s.more = true
	case <-timer.C:
	case <-s.outdated:
		s.close(goOn)
	case <-s.held.Done():
		s.close(goOn)
	}
	return nil
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// collect returns first, and the other runs that have come back.
func (s *shift) collect(first run) []run {
	runs := []run{first}
	for len(s.returned) > 0 {
		runs = append(runs, <-s.returned)
	}
	return runs
}

func (s *shift) sendRun(r run) {
	end := time.Now().Add(maxRunTime)
	for _, p := range r {
		if s.closing.Load() || s.held.Err() != nil || time.Now().After(end) {
			return
		}
		p.outcome = s.send(s.held, p)
		if !p.result.final() {
			return
		}
	}
}

// settle records runs in the store. Should that fail, their notifications are sent
// again, in the same order.
func (s *shift) settle(runs []run) error {
	s.runsOut -= len(runs)
	var done, unseen []int64
	var finished []*item
	untriggered := 0
	parkedFor := map[string][]int64{}
	for _, p := range slices.Concat(runs...) {
		s.sending, s.sendingBytes = s.sending-1, s.sendingBytes-len(p.Record)
		s.judge(p)
		switch p.result {
		case parked:
			parkedFor[p.detail] = append(parkedFor[p.detail], p.ID)
		case withheld:
			done, unseen = append(done, p.ID), append(unseen, p.ID)
		case unwanted:
			done, untriggered = append(done, p.ID), untriggered+1
		case delivered:
			done = append(done, p.ID)
		default:
			s.putBack(p.item)
			continue
		}
		finished = append(finished, p.item)
	}
	ctx, cancel := finishing(s.held)
	defer cancel()
	if len(done) > 0 {
		if err := s.Store.Acknowledge(ctx, s.destination, done); err != nil {
			return err
		}
	}
	s.metrics.count(withheld, len(unseen))
	s.metrics.count(unwanted, untriggered)
	s.withheld.add(unseen)
	for reason, ids := range parkedFor {
		if err := s.park(ctx, ids, reason); err != nil {
			return err
		}
	}
	for _, it := range finished {
		s.remove(it)
		delete(s.setbacks, it.id)
	}
	s.active = time.Now()
	return nil
}

// judge decides when a parcel that is still pending is tried again, or has it parked.
func (s *shift) judge(p *parcel) {
	now := time.Now()
	switch p.result {
	case passedOver:
		p.item.due = now.Add(minRest)
	case beyondThisCore:
		p.item.due, p.item.stuck = now.Add(maxRest), true
		s.hold(p)
	case refused, unreachable:
		setback := s.setbacks[p.ID].failed(now)
		if p.result == refused {
			setback.refusals, p.item.stuck = setback.refusals+1, true
		}
		s.setbacks[p.ID], p.item.due = setback, setback.retry
		if setback.refusals >= s.MaxRefusals {
			p.outcome = outcome{parked, fmt.Sprintf("it was refused %d times (max_refusals), last %s", setback.refusals, p.detail)}
		}
	}
}

// hold deals with a parcel that another core must send. If that one is delivering
// too, it gets all the lanes. Otherwise only the parcel's subscriber waits.
func (s *shift) hold(p *parcel) {
	if time.Since(s.lastHeld) > time.Minute {
		s.lastHeld = time.Now()
		s.log.Warn("notifications are left to a core with a newer configuration", zap.Int64("first_msg_id", p.ID), zap.String("reason", p.detail))
	}
	if p.hasBetterCore && s.company.Load() {
		s.close(outdone)
	}
}
