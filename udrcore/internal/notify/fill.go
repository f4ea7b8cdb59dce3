package notify

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

const (
	// readChunk is how many notifications that are new to the window one step reads.
	readChunk = 256
	// Another core's notification is asked after this often if an own one waits for it.
	awaitEvery = 50 * time.Millisecond
	// All of them are asked after only so often that it takes a small share of the time.
	sweepRest = 100 * time.Microsecond
)

// MaxWindow bounds a window, and so its memory at about 40 MiB. Tests lower it.
var MaxWindow = 250_000

// reading is how far a shift has read its queue.
type reading struct {
	*window
	// after is an ID up to which every pending notification is in the window.
	after int64
	// unsettled counts those above it that were read last time. They are listed again,
	// since one may yet appear among them.
	unsettled int
	// more is true if the queue may have some that are not in the window.
	more bool

	nextAwait, nextSweep time.Time
	sweepAt              int       // the number of foreign items that brings the sweep forward
	active               time.Time // when the window last changed
}

// A filling is one look at the store, which ends with runs for the senders.
type filling struct {
	*shift
	now time.Time
	// outage is when a front end may next be tried, or zero if one may be now.
	outage  time.Time
	taken   [][]*item
	count   int
	parcels map[int64]*parcel
}

// fill hands out runs. It returns how long there is nothing more to do, if no run
// returns and no notification arrives.
func (s *shift) fill() (rest time.Duration, err error) {
	select {
	case <-s.wake:
		s.more = true
	default:
	}
	f := &filling{shift: s, now: time.Now(), parcels: map[int64]*parcel{}}
	f.outage = s.health.outage(s.recipients(), f.now)
	f.take()
	if f.count > 0 || f.wantsMore() || f.wantsNews() {
		if err := s.Store.View(s.held, f.read); err != nil {
			return 0, err
		}
	}
	if s.more && len(s.items) >= MaxWindow {
		if err := s.parkLongestChain(); err != nil {
			return 0, err
		}
	}
	f.handOut()
	return f.rest(), nil
}

// hasRoom lets the senders work off half of what they have, so that the store is
// asked for many at a time. But a few slow subscribers must not leave any sender idle.
func (f *filling) hasRoom() bool {
	idle := f.runsOut+len(f.taken) < f.Concurrency
	return (idle || f.sending <= maxSending/2 && f.sending+f.count < maxSending) && f.sendingBytes < maxSendingBytes
}

func (f *filling) wantsMore() bool {
	return f.more && f.hasRoom() && len(f.items) < MaxWindow && (f.outage.IsZero() || f.count+len(f.ready) == 0)
}

func (f *filling) wantsNews() bool { return len(f.foreign) > 0 && !f.now.Before(f.nextAwait) }

// take takes the runs that are due. In an outage those are only the ones to be parked.
func (f *filling) take() {
	for it := f.first(); it != nil && f.hasRoom() && !f.dueAt(it).After(f.now); it = f.first() {
		most := maxRun
		if it.stuck {
			most = 1 // those behind it would probably be fetched in vain
		}
		run := f.takeRun(most)
		f.taken, f.count = append(f.taken, run), f.count+len(run)
	}
}

func (f *filling) dueAt(it *item) time.Time {
	if expiry := it.queued.Add(f.MaxAge); f.outage.After(it.due) && expiry.After(f.now) {
		return f.outage
	}
	return it.due
}

func (f *filling) read(r store.Reader) error {
	if f.wantsNews() {
		if err := f.askAfterForeign(r); err != nil {
			return err
		}
	}
	if f.wantsMore() {
		if err := f.extend(r); err != nil || f.closing.Load() {
			return err
		}
	}
	f.take()
	if err := f.load(r); err != nil || f.count == 0 {
		return err
	}
	scene, err := f.newScene(r)
	for _, p := range f.parcels {
		p.scene = scene
	}
	return err
}

// extend reads the next notifications into the window.
func (f *filling) extend(r store.Reader) error {
	limit := f.unsettled + readChunk
	arrivals, err := r.Arrivals(f.destination, f.after, limit)
	if err != nil {
		return err
	}
	if arrivals.Epoch != f.epoch {
		f.floor, f.epoch = 0, arrivals.Epoch
		if f.after > 0 || len(f.items) > 0 { // some that were parked may belong before these
			f.after = 0
			f.close(goOn)
			return nil
		}
	}
	fresh := slices.DeleteFunc(slices.Clone(arrivals.IDs), func(id int64) bool { return f.items[id] != nil })
	complete, through := len(arrivals.IDs) < limit, int64(math.MaxInt64)
	if !complete {
		through = arrivals.IDs[limit-1]
	}
	if len(fresh) > 0 {
		found, covered, err := r.Fetch(f.destination, fresh)
		if err != nil {
			return err
		}
		for _, n := range found {
			f.admit(n)
		}
		if covered < len(fresh) {
			complete, through = false, fresh[covered]-1
		}
		f.active = f.now
	}
	f.more, f.after = !complete, max(f.after, min(through, arrivals.Settled))
	settled, _ := slices.BinarySearch(arrivals.IDs, f.after+1)
	f.unsettled = len(arrivals.IDs) - settled
	return nil
}

func (f *filling) admit(n *store.Notification) {
	it := &item{id: n.ID, own: laneOf(n.Subscriber)&f.lanes != 0, queued: n.Queued, due: f.now}
	if retry := f.setbacks[n.ID].retry; retry.After(f.now) {
		it.due = retry
	}
	p, keys := newParcel(n, it), []string{n.Subscriber}
	if p.event != nil {
		keys = p.event.Keys()
	}
	f.add(it, keys)
	if it.own {
		f.parcels[n.ID] = p
	}
}

func newParcel(n *store.Notification, it *item) *parcel {
	p := &parcel{Notification: n, item: it}
	var err error
	if p.event, err = subscription.DecodeEvent(n.Record); err != nil {
		p.detail = err.Error()
	}
	return p
}

// load fetches those of the taken notifications that are not at hand.
func (f *filling) load(r store.Reader) error {
	var missing []int64
	for _, it := range slices.Concat(f.taken...) {
		if f.parcels[it.id] == nil {
			missing = append(missing, it.id)
		}
	}
	if missing == nil {
		return nil
	}
	found, covered, err := r.Fetch(f.destination, missing)
	for _, n := range found {
		f.parcels[n.ID] = newParcel(n, f.items[n.ID])
	}
	for _, id := range missing[:covered] {
		if f.parcels[id] == nil { // a core whose lease was running out has settled it
			f.remove(f.items[id])
		}
	}
	return err
}

// askAfterForeign removes the items that other cores have settled.
func (f *filling) askAfterForeign(r store.Reader) error {
	const perQuery = 4096
	ids := f.awaited()
	sweep := !f.now.Before(f.nextSweep) || len(f.foreign) >= f.sweepAt
	if sweep {
		ids = slices.Collect(maps.Keys(f.foreign))
	}
	for some := range slices.Chunk(ids, perQuery) {
		pending, err := r.StillPending(f.destination, some)
		if err != nil {
			return err
		}
		slices.Sort(pending)
		for _, id := range some {
			if _, still := slices.BinarySearch(pending, id); !still {
				f.remove(f.items[id])
			}
		}
	}
	f.nextAwait = f.now.Add(awaitEvery + time.Duration(len(f.foreign))*time.Microsecond)
	if sweep {
		f.nextSweep, f.sweepAt = f.now.Add(maxRest/2+time.Duration(len(f.foreign))*sweepRest), 2*len(f.foreign)+perQuery
	}
	return nil
}

// handOut gives the senders each run, as far as it has been fetched.
func (f *filling) handOut() {
	for _, items := range f.taken {
		var r run
		for i, it := range items {
			p := f.parcels[it.id]
			if p == nil || len(r) < i || f.closing.Load() {
				f.putBack(it)
				continue
			}
			r, f.sendingBytes = append(r, p), f.sendingBytes+len(p.Record)
		}
		if r != nil {
			f.runsOut, f.sending = f.runsOut+1, f.sending+len(r)
			f.runs <- r
		}
	}
	f.taken, f.count = nil, 0
}

func (f *filling) rest() time.Duration {
	until := f.now.Add(maxRest)
	if it := f.first(); it != nil && f.hasRoom() && f.dueAt(it).Before(until) {
		until = f.dueAt(it)
	}
	if len(f.foreign) > 0 && f.nextAwait.Before(until) {
		until = f.nextAwait
	}
	if f.wantsMore() || f.closing.Load() {
		return 0
	}
	return max(time.Until(until), 0)
}

// parkLongestChain makes room in a full window, so that the notifications of a
// subscriber which cannot be delivered do not keep the others' from being read.
func (s *shift) parkLongestChain() error {
	var longest []*item
	for _, it := range s.ready {
		if s.items[it.id] == it && it.stuck {
			if chain := chainFrom(it, MaxWindow); len(chain) > len(longest) {
				longest = chain
			}
		}
	}
	reason := fmt.Sprintf("its subscriber's notifications could not be delivered, and %d were waiting for the destination", MaxWindow)
	for some := range slices.Chunk(longest, parkChunk) {
		var ids []int64
		for _, it := range some {
			ids = append(ids, it.id)
		}
		if err := s.park(s.held, ids, reason); err != nil {
			return err
		}
		for _, it := range some {
			s.remove(it)
			delete(s.setbacks, it.id)
		}
	}
	return nil
}

// keepFloor notes where the next shift may start.
func (s *shift) keepFloor() {
	s.floor = s.after
	for id := range s.items {
		s.floor = min(s.floor, id-1)
	}
}
