package notify

import (
	"fmt"
	"slices"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// These bound the memory of a round, whatever the backlog.
const (
	maxRoundSize  = 512
	maxRoundBytes = 8 << 20
	// maxPassedOver bounds how far a round looks behind what must wait.
	maxPassedOver = 8192
)

// orphanGrace is how long a notification for an unknown destination is left alone.
// A process with a newer configuration may know it.
const orphanGrace = 5 * time.Second

// parcel is a notification in a round.
type parcel struct {
	*store.Notification
	event *subscription.Event
	outcome
}

// A lane is parcels that must go one after another.
type lane struct{ parcels []*parcel }

// waiting stands for the lane of a key that has something left for a later round.
var waiting = &lane{}

// plan reads the head of the queue, and sorts it into lanes.
func (r *round) plan(from store.Reader) error {
	laneOf := map[string]*lane{}
	read, passedOver, size := 0, 0, 0
	for n, err := range from.Pending(r.destination) {
		if err != nil {
			return err
		}
		r.empty = false
		p := &parcel{Notification: n}
		switch reason := r.unfit(p); {
		case reason != "":
			r.park(p, reason)
		case r.outage:
			return nil // those behind it are no older
		case r.assign(p, laneOf):
			size += len(n.Record)
		default:
			passedOver++
		}
		if read++; read-passedOver == maxRoundSize || passedOver == maxPassedOver || size >= maxRoundBytes {
			break
		}
	}
	return nil
}

// unfit decodes p, and returns why it is to be parked without a try, or "".
func (r *round) unfit(p *parcel) string {
	var err error
	p.event, err = subscription.DecodeEvent(p.Record)
	switch age := r.started.Sub(p.Queued); {
	case err != nil:
		return err.Error()
	case age > r.MaxAge:
		return fmt.Sprintf("it was not delivered within %v (max_age)", r.MaxAge)
	case len(r.recipients) == 0 && age > orphanGrace:
		return "no front end of its destination is configured with a notify_url"
	}
	return ""
}

// assign puts p behind all that shares a key with it. If that takes more than one
// lane, or p must wait, so must all that comes later with any of its keys.
func (r *round) assign(p *parcel, laneOf map[string]*lane) bool {
	keys := p.event.Keys()
	var ahead []*lane
	for _, key := range keys {
		if l := laneOf[key]; l != nil && !slices.Contains(ahead, l) {
			ahead = append(ahead, l)
		}
	}
	chosen := waiting
	switch retry := r.setbacks[p.ID].retry; {
	case retry.After(r.started):
		r.resumeBy(retry)
	case len(ahead) == 0:
		chosen = &lane{}
		r.lanes = append(r.lanes, chosen)
	case len(ahead) == 1:
		chosen = ahead[0]
	}
	for _, key := range keys {
		laneOf[key] = chosen
	}
	if chosen != waiting {
		chosen.parcels = append(chosen.parcels, p)
	}
	return chosen != waiting
}
