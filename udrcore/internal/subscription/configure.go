package subscription

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/udrcore/internal/peer"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Wanted are the subscriptions of a configuration, by ID. Those that front ends
// have made are apart from these, even if they ask for the same.
type Wanted map[string]*Subscription

// Add takes one that [Model.Check] has returned. Two that ask for the same data
// become one. Its errors start with the key at fault.
func (wanted Wanted) Add(checked *Subscription) error {
	s := *checked
	s.ID = configuredPrefix + s.ID
	first := wanted[s.ID]
	if first == nil {
		wanted[s.ID] = &s
		return nil
	}
	bothModify := slices.Contains(first.Conditions, annexa.Modify) && slices.Contains(s.Conditions, annexa.Modify)
	if bothModify && (first.Interest.Triggers == nil) != (s.Interest.Triggers == nil) {
		return errors.New("notify_on: an earlier item subscribes to the same data, and only one of the two has notify_on: join them, or give them different service_names")
	}
	merge([]*Subscription{first}, &s)
	first.Interest.Triggers = slices.Concat(first.Interest.Triggers, s.Interest.Triggers)
	first.Interest.Context = slices.Concat(first.Interest.Context, s.Interest.Context)
	return nil
}

// Announcement returns what other cores are told of them.
func (wanted Wanted) Announcement() map[string]peer.Subscription {
	all := map[string]peer.Subscription{}
	for id, s := range wanted {
		all[id] = peer.Subscription{Destination: s.Destination, Conditions: s.Conditions}
	}
	return all
}

// configured is the subscriptions of the configuration, on their way to the store.
type configured struct {
	mu sync.Mutex
	intent
	unstored bool
}

// An intent is what a core asks of the store's configured subscriptions. What it
// merely lacks is left alone, since a newer configuration may have made that.
type intent struct {
	wanted Wanted
	// withdrawn has, by ID, the conditions that a reload has taken out of this core's
	// configuration. With prune, all that is not wanted is withdrawn.
	withdrawn map[string][]annexa.Operation
	prune     bool
}

// Configure gives the store the wanted subscriptions. It takes out what an earlier
// call wanted and this one does not, or with prune all the rest, unless another
// running core has it. After an error, [Registry.FinishConfiguring] tries again.
func (r *Registry) Configure(ctx context.Context, wanted Wanted, prune bool) error {
	r.SetInterests(wanted)
	c := &r.configured
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.withdrawn == nil {
		c.withdrawn = map[string][]annexa.Operation{}
	}
	for id, s := range c.wanted {
		c.withdrawn[id] = append(c.withdrawn[id], s.Conditions...)
	}
	c.wanted, c.prune = wanted, prune
	return r.storeConfigured(ctx, r.Store)
}

// FinishConfiguring does nothing unless the last [Registry.Configure] is undone.
func (r *Registry) FinishConfiguring(ctx context.Context) error {
	r.configured.mu.Lock()
	defer r.configured.mu.Unlock()
	if !r.configured.unstored {
		return nil
	}
	return r.storeConfigured(ctx, r.Store)
}

// Rejoin gives the wanted subscriptions to a store that has been found again, in
// case it has been restored from before they were made.
func (r *Registry) Rejoin(ctx context.Context, found store.Store) error {
	r.configured.mu.Lock()
	defer r.configured.mu.Unlock()
	return r.storeConfigured(ctx, found)
}

func (r *Registry) storeConfigured(ctx context.Context, s store.Store) error {
	c := &r.configured
	var plan *Plan
	err := s.Update(ctx, func(w store.Writer) (err error) {
		if plan, err = c.plan(w); err != nil {
			return err
		}
		return r.carryOut(w, plan)
	})
	c.unstored = err != nil
	if err != nil {
		return err
	}
	c.withdrawn, c.prune = nil, false
	r.report(notConfigured, plan.Ended)
	for _, kept := range plan.Kept {
		r.Logger.Warn("keeping a configured subscription, or conditions of one, that this configuration lacks; a start with --prune removes that",
			zap.String("id", kept.ID), zap.String("front_end", kept.Owner), zap.String("dn", kept.Named.DN), zap.String("class", kept.Class))
	}
	return nil
}

// A Plan is what becomes of a store's configured subscriptions.
type Plan struct {
	// Added are new, and Ended are removed. Kept have what the configuration lacks.
	// Moved get another destination.
	Added, Ended, Kept, Moved []*Subscription

	next []*Subscription
	old  map[string]*store.Subscription
}

// Forecast returns what a start with those subscriptions would do.
func (wanted Wanted) Forecast(r store.Reader, prune bool) (*Plan, error) {
	return intent{wanted: wanted, prune: prune}.plan(r)
}

func (in intent) plan(r store.Reader) (*Plan, error) {
	peers, err := peer.Running(r)
	if err != nil {
		return nil, err
	}
	p := &Plan{old: map[string]*store.Subscription{}}
	for stored, err := range r.Subscriptions(configuredPrefix) {
		if err != nil {
			return nil, err
		}
		if !strings.HasPrefix(stored.ID, configuredPrefix) {
			break
		}
		p.old[stored.ID] = stored
		old, err := Decode(stored)
		if err != nil {
			return nil, err
		}
		p.revise(old, in, peers)
	}
	for _, id := range slices.Sorted(maps.Keys(in.wanted)) {
		if p.old[id] == nil {
			p.next, p.Added = append(p.next, in.wanted[id]), append(p.Added, in.wanted[id])
		}
	}
	return p, nil
}

// revise decides on one subscription that the store has.
func (p *Plan) revise(old *Subscription, in intent, peers []*peer.Core) {
	wanted := in.wanted[old.ID]
	next := *cmp.Or(wanted, old)
	next.Conditions = nil
	if wanted != nil {
		next.Conditions = slices.Clone(wanted.Conditions)
	}
	own := len(next.Conditions)
	for _, condition := range old.Conditions {
		withdrawn := (in.prune || slices.Contains(in.withdrawn[old.ID], condition)) &&
			!slices.ContainsFunc(peers, func(c *peer.Core) bool { return slices.Contains(c.Subscriptions[old.ID].Conditions, condition) })
		if !withdrawn && !slices.Contains(next.Conditions, condition) {
			next.Conditions = append(next.Conditions, condition)
		}
	}
	slices.Sort(next.Conditions)
	if slices.ContainsFunc(peers, func(c *peer.Core) bool { return c.Subscriptions[old.ID].Destination == old.Destination }) {
		next.Destination, next.Cluster = old.Destination, old.Cluster // the last core to change it decides
	}
	switch {
	case len(next.Conditions) == 0:
		p.Ended = append(p.Ended, old)
		return
	case len(next.Conditions) > own:
		p.Kept = append(p.Kept, old)
	}
	if next.Destination != old.Destination {
		p.Moved = append(p.Moved, old)
	}
	if wanted != nil || !slices.Equal(next.Conditions, old.Conditions) {
		p.next = append(p.next, &next)
	}
}

func (r *Registry) carryOut(w store.Writer, p *Plan) error {
	stored, err := r.Stored(w)
	if err != nil {
		return err
	}
	for _, s := range p.Ended {
		if err := w.DeleteSubscription(s.ID); err != nil {
			return err
		}
	}
	for _, s := range p.next {
		resolved, err := r.within(stored).resolve(w, r.Gate.Roster(), *s)
		if err != nil {
			return err
		}
		record, old := resolved.encode(), p.old[s.ID]
		if old != nil && bytes.Equal(old.Record, record.Record) && slices.Equal(old.Topics, record.Topics) {
			continue
		}
		if err := w.PutSubscription(record); err != nil {
			return err
		}
	}
	return nil
}
