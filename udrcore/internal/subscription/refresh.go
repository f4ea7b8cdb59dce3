package subscription

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	// refreshBacklog is the number of pending notifications at which a refresh waits. A
	// live notification is thus behind no more than that. It is also the number of newly
	// parked ones at which a refresh stops.
	refreshBacklog = 100
	// maxSurveyed bounds the subscriptions and entries that one step reads.
	maxSurveyed = 2000
	// A subscriber with more entries or bytes than these is sent in parts.
	maxPartEntries = 64
	maxPartBytes   = 1 << 20
)

// A Position is how far a refresh has come. The zero value is its start.
type Position struct {
	// Since is the last msgId that had been given when the refresh began.
	Since int64
	// Done is the ID of the last subscription that is finished. Of Current, the
	// entries up to Key are.
	Done, Current, Key string
}

// Progress is the result of one step of a refresh.
type Progress struct {
	Next Position
	// Queued counts notifications, and Subscriptions those that were finished.
	Queued, Subscriptions int
	// Waiting names a destination that has no room for more, or is "".
	Waiting  string
	Finished bool
}

// A part is the entries that one notification of a refresh tells of.
type part struct {
	subscription, subscriber string
	keys                     []string
	size                     int
}

// Refresh queues up to limit notifications with the current state of what the selected
// subscriptions cover. It keeps nothing between steps, so any core can take the next.
func (r *Registry) Refresh(ctx context.Context, selects func(*Subscription) bool, from Position, limit int) (Progress, error) {
	v := survey{Progress: Progress{Next: from}, roster: r.Gate.Roster(), limit: limit, room: map[string]int{}}
	err := r.Store.View(ctx, func(snapshot store.Reader) error {
		stored, err := r.Stored(snapshot)
		if err != nil {
			return err
		}
		v.Model, v.from = r.within(stored), snapshot
		return v.run(selects)
	})
	if err != nil {
		return Progress{}, err
	}
	var queued atomic.Int64
	commits, running := errgroup.WithContext(ctx)
	commits.SetLimit(sideBySide)
	for _, part := range v.parts {
		commits.Go(func() error {
			var sent bool
			err := r.Store.Update(store.About(running, part.subscriber), func(w store.Writer) error {
				p, err := r.restating(w)
				if err == nil {
					sent, err = p.sendPart(part)
				}
				return err
			})
			if sent && err == nil {
				queued.Add(1)
			}
			return err
		})
	}
	err = commits.Wait()
	v.Queued = int(queued.Load())
	return v.Progress, err
}

// A survey finds the parts of one step in a snapshot. It chooses only keys: each part
// is read again by the commit that queues it, so that it overtakes no newer change.
type survey struct {
	Model
	Progress
	from   store.Reader
	roster *frontend.Roster

	parts           []*part
	limit, surveyed int
	// room has, by destination, how many more notifications it may be given.
	room map[string]int
}

func (v *survey) run(selects func(*Subscription) bool) (err error) {
	if v.Next == (Position{}) {
		if v.Next.Since, err = v.from.LastNotificationID(); err != nil {
			return err
		}
	}
	for stored, err := range v.from.Subscriptions(v.Next.Done) {
		if v.surveyed++; err != nil || v.surveyed > maxSurveyed {
			return err
		}
		s, err := Decode(stored)
		if err != nil {
			return err
		}
		if selects(s) && !s.expired(time.Now()) {
			if finished, err := v.cover(s); !finished {
				return err
			}
			v.Subscriptions++
		}
		v.Next = Position{Since: v.Next.Since, Done: s.ID}
	}
	v.Finished = true
	return nil
}

// cover adds the parts of s, and reports whether it has come to their end.
func (v *survey) cover(s *Subscription) (finished bool, err error) {
	if !slices.Contains(s.Conditions, annexa.Add) && !slices.Contains(s.Conditions, annexa.Modify) {
		return true, nil // it has no interest in entries that exist
	}
	if err := v.measureRoom(s.Destination); err != nil {
		return false, err
	}
	top := Subtree{Key: cmp.Or(s.Target.Key, v.Suffix.Key())}
	if v.Next.Current != s.ID || !top.contains(v.Next.Key) {
		v.Next.Current, v.Next.Key = s.ID, ""
	}
	var open *part
	for e, err := range v.from.Subtree(top.Key, v.Next.Key) {
		if err != nil {
			return false, err
		}
		subscriber := cmp.Or(e.Subscriber, e.Key)
		if open != nil && (open.subscriber != subscriber || len(open.keys) == maxPartEntries || open.size >= maxPartBytes) {
			open = nil
		}
		// The step may overrun a little, so as not to cut an ordinary subscriber in two.
		if v.surveyed++; v.surveyed > maxSurveyed && open == nil || v.surveyed > maxSurveyed+maxPartEntries {
			return false, nil
		}
		if v.hasClass(e, s.Class) {
			if open == nil {
				if open = v.newPart(s, subscriber); open == nil {
					return false, nil
				}
			}
			open.keys, open.size = append(open.keys, e.Key), open.size+e.Size()
		}
		v.Next.Key = e.Key
	}
	return true, nil
}

// newPart returns nil if the step or the destination is full.
func (v *survey) newPart(s *Subscription, subscriber string) *part {
	if len(v.parts) == v.limit {
		return nil
	}
	if v.room[s.Destination] <= 0 {
		v.Waiting = s.Destination
		return nil
	}
	v.room[s.Destination]--
	v.parts = append(v.parts, &part{subscription: s.ID, subscriber: subscriber})
	return v.parts[len(v.parts)-1]
}

// measureRoom also refuses a destination to which a refresh would only add to a pile.
func (v *survey) measureRoom(destination string) error {
	if _, known := v.room[destination]; known {
		return nil
	}
	if len(v.roster.Recipients(destination)) == 0 {
		return result.Errorf(ldapwire.UnwillingToPerform, "this core has no front end with a notify_url for %s", destination)
	}
	parked := 0
	for n, err := range v.from.Parked(destination, v.Next.Since) {
		if err != nil {
			return err
		}
		if parked++; parked == refreshBacklog {
			return result.Errorf(ldapwire.UnwillingToPerform, "%d notifications for %s have been parked since the refresh began, one because %s: mend that, and send them again",
				parked, destination, n.Parked)
		}
	}
	backlogs, err := v.from.Backlogs()
	v.room[destination] = refreshBacklog
	if i := slices.IndexFunc(backlogs, func(b store.Backlog) bool { return b.Destination == destination }); i >= 0 {
		v.room[destination] -= int(backlogs[i].Pending)
	}
	return err
}

func (m Model) hasClass(e *store.Entry, class string) bool {
	return class == "" || slices.ContainsFunc(e.Values("objectClass"), func(name string) bool { return slices.Contains(m.stored.Lineage(name), class) })
}

// sendPart queues what is still there of a part, and may be told to some recipient:
// as added or, if the subscription does not take adds, as modified.
func (p *publishing) sendPart(part *part) (queued bool, err error) {
	stored, err := p.to.Subscription(part.subscription)
	if stored == nil {
		return false, err
	}
	s, err := Decode(stored)
	if err == nil {
		store.Expect(p.to, part.keys)
		s, err = p.resolve(p.to, p.roster, *s) // which holds the commit to the aliases on the way
	}
	if err != nil {
		return false, err
	}
	event := &Event{ServiceName: s.ServiceName, Class: s.Class, Subscription: s.ID}
	for _, key := range part.keys {
		e, err := p.to.Get(key)
		if err != nil {
			return false, err
		}
		if e == nil || !p.hasClass(e, s.Class) {
			continue
		}
		c := Change{After: e}
		if !slices.Contains(s.Conditions, annexa.Add) {
			c.Before = e
		}
		if dn, covered := p.nameUnder(s, e); covered {
			event.Changes, p.states[key] = append(event.Changes, Object{dn, c}), c
		}
	}
	if err := p.addSubscribers(event, s); err != nil || !slices.ContainsFunc(p.roster.Recipients(s.Destination), event.isVisibleTo) {
		return false, err
	}
	if err := p.addContext(event, s); err != nil {
		return false, err
	}
	return true, p.enqueue(event, s)
}

// isVisibleTo reports whether fe may be told of any entry that the event leaves.
func (e *Event) isVisibleTo(fe *frontend.Identity) bool {
	roots := e.Roots()
	return slices.ContainsFunc(e.Changes, func(o Object) bool {
		root := roots.Of(o.After).Entry()
		return fe.View.Grant(access.Read, o.After, root).Any() && fe.View.Grant(access.Subscribe, o.After, root).Any()
	})
}
