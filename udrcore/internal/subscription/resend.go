package subscription

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// sideBySide bounds the commits that a resend or a refresh has under way.
const sideBySide = 8

// Resend replaces parked notifications, whose IDs are in order, with new ones that
// tell the current state of the entries that they named. It returns how many.
//
// Each new one is queued by a commit that has read that state, so it follows the
// notifications of all earlier changes and precedes those of all later ones. The
// parked one is removed afterwards: a crash in between leaves both, and loses nothing.
func (r *Registry) Resend(ctx context.Context, destination string, ids []int64) (int, error) {
	bySubscriber, err := r.groupParked(ctx, destination, ids)
	if err != nil {
		return 0, err
	}
	var mu sync.Mutex
	var replaced []int64
	commits, running := errgroup.WithContext(ctx)
	commits.SetLimit(sideBySide)
	for subscriber, ids := range bySubscriber {
		commits.Go(func() error {
			for _, id := range ids {
				queued, err := r.restate(store.About(running, subscriber), destination, id)
				if err != nil {
					return err
				}
				if queued {
					mu.Lock()
					replaced = append(replaced, id)
					mu.Unlock()
				}
			}
			return nil
		})
	}
	if err = commits.Wait(); replaced == nil {
		return 0, err
	}
	return len(replaced), cmp.Or(err, r.Store.Acknowledge(ctx, destination, replaced))
}

func (r *Registry) groupParked(ctx context.Context, destination string, ids []int64) (map[string][]int64, error) {
	bySubscriber := map[string][]int64{}
	if len(ids) == 0 {
		return nil, nil
	}
	return bySubscriber, r.Store.View(ctx, func(from store.Reader) error {
		for n, err := range from.Parked(destination, ids[0]-1) {
			if err != nil || n.ID > ids[len(ids)-1] {
				return err
			}
			if _, named := slices.BinarySearch(ids, n.ID); named {
				bySubscriber[n.Subscriber] = append(bySubscriber[n.Subscriber], n.ID)
			}
		}
		return nil
	})
}

// restate queues the successor of a parked notification, unless that is gone or damaged.
func (r *Registry) restate(ctx context.Context, destination string, id int64) (queued bool, err error) {
	err = r.Store.Update(ctx, func(w store.Writer) error {
		queued = false
		for n, err := range w.Parked(destination, id-1) {
			if err != nil || n.ID != id {
				return err
			}
			event, err := DecodeEvent(n.Record)
			if err != nil || len(event.Changes) == 0 {
				r.Logger.Warn("a parked notification cannot be read, and stays parked", zap.String("destination", destination), zap.Int64("msg_id", id), zap.Error(err))
				return nil
			}
			p, err := r.restating(w)
			if err != nil {
				return err
			}
			queued = true
			return p.restate(event, destination)
		}
		return nil
	})
	return queued, err
}

// restating returns the publishing of a commit that changes no entry.
func (r *Registry) restating(w store.Writer) (*publishing, error) {
	stored, err := r.Stored(w)
	if err != nil {
		return nil, err
	}
	p := r.newPublishing(w, stored)
	return p, p.prepare()
}

func (p *publishing) restate(event *Event, destination string) error {
	store.Expect(p.to, event.entryKeys())
	s, err := p.subscriptionOf(event, destination)
	if err != nil {
		return err
	}
	current, owners := &Event{}, map[string]bool{}
	for _, o := range event.Changes {
		e, err := p.bearerOf(o, s)
		if err != nil {
			return err
		}
		owners[o.Entry().Subscriber] = true
		// Another entry of that name takes its place only if it is of the class that was asked for.
		if e != nil && (p.hasClass(e, event.Class) || slices.Equal(e.Values("entryUUID"), o.Entry().Values("entryUUID"))) {
			current.Changes, owners[e.Subscriber] = append(current.Changes, Object{o.DN, Change{e, e}}), true
		}
	}
	if err := p.addRoots(current, s, owners); err != nil {
		return err
	}
	if err := p.addContext(current, s); err != nil {
		return err
	}
	if err := p.addLastContext(current, event); err != nil {
		return err
	}
	event.Current = current
	return p.enqueue(event, s)
}

func (e *Event) entryKeys() (keys []string) {
	for _, o := range e.Changes {
		keys = append(keys, o.Entry().Key)
	}
	return keys
}

// addLastContext gives the subscribers that are gone the context of an earlier event,
// so that their deletes still say whose they are. The entries go by their own DNs,
// since an alias may lead to another subscriber by now. One whose name is in use is left out.
func (p *publishing) addLastContext(e, earlier *Event) error {
	living, former := e.Roots(), earlier.Roots()
	last := func(o Object) Object { return Object{o.Entry().DN, Change{Before: o.Entry()}} }
	for _, key := range slices.Sorted(maps.Keys(former)) {
		if _, lives := living[key]; !lives {
			e.Subscribers = append(e.Subscribers, last(former[key]))
		}
	}
	for _, o := range earlier.Context {
		if _, lives := living[o.Entry().Subscriber]; lives {
			continue
		}
		bearer, err := p.to.Get(o.Entry().Key)
		if err != nil {
			return err
		}
		if bearer == nil {
			e.Context = append(e.Context, last(o))
		}
	}
	return nil
}

// subscriptionOf returns the subscription that an event was for, with the target that
// it has now. For one that has ended, or that an old record does not name, it returns
// a stand-in to the name through which the entries were notified.
func (p *publishing) subscriptionOf(event *Event, destination string) (*Subscription, error) {
	s := &Subscription{ID: event.Subscription}
	var stored *store.Subscription
	var err error
	if s.ID != "" {
		stored, err = p.to.Subscription(s.ID)
	}
	if stored != nil {
		s, err = Decode(stored)
	}
	if err != nil {
		return nil, err
	}
	for i := 0; stored == nil && i < len(event.Changes) && s.Named.Key == ""; i++ {
		s.Named = p.aliasOf(event.Changes[i])
	}
	s.Destination = destination
	return p.resolve(p.to, p.roster, *s)
}

// aliasOf returns the start of o's name that differs from its entry's own DN, or nothing.
func (m Model) aliasOf(o Object) Subtree {
	name, nameErr := m.stored.Schema.ParseDN(o.DN)
	own, ownErr := m.stored.Schema.ParseDN(o.Entry().DN)
	if nameErr != nil || ownErr != nil || name.Equal(own) {
		return Subtree{}
	}
	for o.Entry().Subscriber != own.Key() && !name.IsRoot() && !own.IsRoot() && name.Leaf().Equal(own.Leaf()) {
		name, own = name.Parent(), own.Parent()
	}
	return Subtree{name.String(), name.Key()}
}

// bearerOf returns the entry that s knows by o's name now, or nil. Behind an alias
// that need not be the entry that o told of: a number may have passed to someone else.
func (p *publishing) bearerOf(o Object, s *Subscription) (*store.Entry, error) {
	key := o.Entry().Key
	if name, err := p.stored.Schema.ParseDN(o.DN); err == nil { // or else the schema has lost a type
		key = name.Key()
	}
	if key == o.Entry().Key || !s.Named.contains(key) {
		if e, err := p.to.Get(key); e != nil || err != nil || !s.Named.contains(key) {
			return e, err
		}
	}
	return p.to.Get(s.Target.Key + key[len(s.Named.Key):])
}
