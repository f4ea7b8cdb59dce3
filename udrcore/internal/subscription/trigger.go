package subscription

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/interest"
	"github.com/udgate/udgate/udrcore/internal/peer"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// interests are those of this core, and the other cores as they were last heard.
type interests struct {
	own   atomic.Pointer[interest.Table]
	heard atomic.Pointer[[]*peer.Core]
	cache peer.Cache
}

// Interests returns the table of a configuration.
func (wanted Wanted) Interests(roster *frontend.Roster) interest.Table {
	table := interest.Table{FrontEnds: roster.Interests(), Subscriptions: map[string]interest.Interest{}}
	for id, s := range wanted {
		table.Subscriptions[id] = s.Interest
	}
	return table
}

// SetInterests takes those of the wanted subscriptions, and of the present front ends.
func (r *Registry) SetInterests(wanted Wanted) {
	r.interests.own.Store(new(wanted.Interests(r.Gate.Roster())))
}

// Interests returns this core's table, and then those of peers.
func (r *Registry) Interests(peers []*peer.Core) interest.Tables {
	tables := make(interest.Tables, 1, 1+len(peers))
	if own := r.interests.own.Load(); own != nil {
		tables[0] = *own
	}
	for _, p := range peers {
		tables = append(tables, p.Interests)
	}
	return tables
}

// HearPeers learns which context the other cores ask for. Commits go by what was
// last heard, since to ask would cost each of them a round trip.
func (r *Registry) HearPeers(ctx context.Context) error {
	return r.Store.View(ctx, func(from store.Reader) error {
		peers, err := r.interests.cache.Running(from)
		if err == nil {
			r.interests.heard.Store(&peers)
		}
		return err
	})
}

// knowPeers gives p the other cores as they were last heard. It asks the store if they
// must be fresh, or if this process does not listen for them, as an import does not.
func (p *publishing) knowPeers(fresh bool) (err error) {
	heard := p.registry.interests.heard.Load()
	switch {
	case p.peersAreFresh:
	case heard != nil && !fresh:
		p.peers = *heard
	default:
		p.peers, err = p.registry.interests.cache.Running(p.to)
		p.peersAreFresh = err == nil
	}
	return err
}

// Triggers reports whether the event is of interest to one who may read all of it.
// Only a modify can fail to be.
func (e *Event) Triggers(s *schema.Schema, triggers interest.Attributes) bool {
	return len(triggers) == 0 || slices.ContainsFunc(e.Changes, func(o Object) bool {
		if o.Before == nil || o.After == nil || o.IsRestated() {
			return true
		}
		differs := func(a ldapwire.Attribute) bool {
			return !slices.Equal(o.Before.Values(a.Type), o.After.Values(a.Type)) && triggers.Has(typeOf(s, a))
		}
		return slices.ContainsFunc(o.After.Attributes, differs) || slices.ContainsFunc(o.Before.Attributes, differs)
	})
}

// typeOf returns nil for a type that s lacks.
func typeOf(s *schema.Schema, a ldapwire.Attribute) *schema.AttributeType {
	description, _ := s.Describe(a.Type)
	return description.Type
}

// isUnwanted reports whether no core would send the event to any recipient, so that
// it need not be stored. In doubt it is stored, and judged when it is sent.
func (p *publishing) isUnwanted(event *Event, s *Subscription) (bool, error) {
	triggers := func(peers []*peer.Core) bool {
		return event.Triggers(p.stored.Schema, p.registry.Interests(peers).OfDestination(s.Destination, s.ID).Triggers)
	}
	if triggers(p.peers) || slices.ContainsFunc(p.roster.Recipients(s.Destination), event.changesRightsOf) {
		return false, nil
	}
	// To leave a notification out cannot be undone, so what was last heard will not do.
	if err := p.knowPeers(true); err != nil {
		return false, err
	}
	return !triggers(p.peers) && !slices.ContainsFunc(p.peers, func(c *peer.Core) bool {
		theirs := c.Recipients[s.Destination]
		return hasFilter(theirs) && !reflect.DeepEqual(theirs, p.roster.RulesOf(s.Destination))
	}), nil
}

func hasFilter(recipients [][]access.Rule) bool {
	return slices.ContainsFunc(slices.Concat(recipients...), func(r access.Rule) bool { return r.Filter != "" })
}

// changesRightsOf reports whether a modify takes an entry into or out of the filter of
// one of fe's rules. To fe, the entry or a trigger may then have come or gone.
func (e *Event) changesRightsOf(fe *frontend.Identity) bool {
	if !fe.View.NeedsSubscriber() {
		return false
	}
	roots := e.Roots()
	return slices.ContainsFunc(e.Changes, func(o Object) bool {
		former, root := roots.Of(o.Before), roots.Of(o.After)
		return slices.ContainsFunc([]access.Right{access.Read, access.Subscribe}, func(right access.Right) bool {
			return !reflect.DeepEqual(fe.View.Grant(right, o.Before, cmp.Or(former.Before, former.After)), fe.View.Grant(right, o.After, root.Entry()))
		})
	})
}
