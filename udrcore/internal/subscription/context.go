package subscription

import (
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/index"
)

// These bound what context adds to a commit, for each subscriber: the entries that
// are looked at, and the bytes of those that are kept.
const (
	maxContextEntries = 256
	maxContextBytes   = 1 << 20
)

// addContext gives an event the further entries of its subscribers that have an
// attribute which some recipient wants as context.
func (p *publishing) addContext(event *Event, s *Subscription) error {
	wanted := p.registry.Interests(p.peers).OfDestination(s.Destination, s.ID).Context
	if len(wanted) == 0 {
		return nil
	}
	isWanted := func(a ldapwire.Attribute) bool { return wanted.Has(typeOf(p.stored.Schema, a)) }
	present := map[string]bool{}
	for _, o := range slices.Concat(event.Changes, event.Subscribers) {
		present[o.Entry().Key] = true
	}
	for _, subscriber := range slices.Sorted(maps.Keys(event.Roots())) {
		members, err := p.membersOf(subscriber)
		if err != nil {
			return err
		}
		room := maxContextBytes
		for _, c := range members {
			e := c.Entry()
			if present[e.Key] || !slices.ContainsFunc(e.Attributes, isWanted) {
				continue
			}
			if e.Size() > room {
				p.warnOfCutContext(subscriber)
				continue
			}
			dn, _ := p.nameUnder(s, e)
			event.Context, room = append(event.Context, Object{dn, c}), room-e.Size()
		}
	}
	return nil
}

// membersOf returns a subscriber's entries and aliases as the commit leaves them,
// and then those that it has deleted.
func (p *publishing) membersOf(subscriber string) ([]Change, error) {
	if p.members == nil {
		p.members, p.deleted = map[string][]Change{}, map[string][]Change{}
		for _, c := range p.changes {
			if c.After == nil && p.states[c.Before.Key].After == nil {
				p.deleted[c.Before.Subscriber] = append(p.deleted[c.Before.Subscriber], c)
			}
		}
	}
	members, known := p.members[subscriber]
	if known {
		return members, nil
	}
	living, err := index.Members(p.to, subscriber, maxContextEntries+1)
	for _, e := range living {
		members = append(members, Change{e, e})
	}
	if members = append(members, p.deleted[subscriber]...); len(members) > maxContextEntries {
		members = members[:maxContextEntries]
		p.warnOfCutContext(subscriber)
	}
	p.members[subscriber] = members
	return members, err
}

func (p *publishing) warnOfCutContext(subscriber string) {
	p.registry.cutContext.Do(func() {
		p.registry.Logger.Warn("a subscriber is too large for all of its notify_context to be sent",
			zap.String("subscriber", subscriber), zap.Int("max_entries", maxContextEntries), zap.Int("max_bytes", maxContextBytes))
	})
}
