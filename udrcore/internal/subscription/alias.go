package subscription

import (
	"iter"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// maxAliasHops is the longest chain of aliases that is followed, as in a search.
const maxAliasHops = 15

// resolve returns s with the target and the topics that its DN has in this state
// of the store. The topics include each alias on the way, and the first name that
// is missing: a change to one of those is the sign to resolve s again.
//
// The target stays at an alias that may not be followed. The topics go on, and take
// in its subscriber, because a rule's filter may open the way when that changes.
func (m Model) resolve(from store.Reader, roster *frontend.Roster, s Subscription) (*Subscription, error) {
	if s.Named.Key == "" {
		s.topics = []string{s.Class} // an OID is no key, since it ends in no comma
		return &s, nil
	}
	dn, err := m.stored.Schema.ParseDN(s.Named.DN)
	if err != nil {
		return nil, err
	}
	s.topics = []string{s.Named.Key}
	target, open := dn, true
	for range maxAliasHops {
		key, alias, err := m.obstacle(from, dn.Key())
		if err != nil {
			return nil, err
		}
		if s.topics = append(s.topics, key); alias == nil {
			break
		}
		allowed, err := m.mayFollow(from, roster.Recipients(s.Destination), alias)
		if err != nil {
			return nil, err
		}
		if !allowed && alias.Subscriber != "" {
			s.topics = append(s.topics, alias.Subscriber)
		}
		next, ok := m.behind(alias, dn)
		if !ok {
			break
		}
		if dn, open = next, open && allowed; open {
			target = dn
		}
	}
	s.Target = Subtree{target.String(), target.Key()}
	s.topics = slices.Compact(slices.Sorted(slices.Values(append(s.topics, target.Key()))))
	return &s, nil
}

// obstacle returns the first key on the way down to key that is missing or is an
// alias, and the alias. If there is none, it returns key.
func (m Model) obstacle(from store.Reader, key string) (string, *store.Entry, error) {
	if e, err := store.Glance(from, key); err != nil || e != nil && !index.IsAlias(m.stored.Schema, e) {
		return key, nil, err
	}
	for above := range m.path(key) {
		e, err := store.Glance(from, above)
		if e == nil {
			return above, nil, err
		}
		if index.IsAlias(m.stored.Schema, e) {
			alias, err := from.Get(above) // a glance does not cover where it points
			return above, alias, err
		}
	}
	return key, nil, nil
}

// path yields the keys from the suffix down to key.
func (m Model) path(key string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for end := len(m.Suffix.Key()); end <= len(key); end++ {
			if key[end-1] == ',' && !yield(key[:end]) {
				return
			}
		}
	}
}

// mayFollow asks, as a search does, for the right to read where alias points. With
// no recipient left to ask, it is followed, so that its notifications are parked
// and not missed.
func (m Model) mayFollow(from store.Reader, recipients []*frontend.Identity, alias *store.Entry) (_ bool, err error) {
	var subscriber *store.Entry
	if alias.Subscriber != "" && slices.ContainsFunc(recipients, func(fe *frontend.Identity) bool { return fe.View.NeedsSubscriber() }) {
		if subscriber, err = from.Get(alias.Subscriber); err != nil {
			return false, err
		}
	}
	return len(recipients) == 0 || slices.ContainsFunc(recipients, func(fe *frontend.Identity) bool {
		return fe.View.Grant(access.Read, alias, subscriber).Covers(m.Schema.Attribute("aliasedObjectName"))
	}), nil
}

// behind returns the name that dn has behind alias, and whether an entry could have it.
func (m Model) behind(alias *store.Entry, dn schema.DN) (schema.DN, bool) {
	name, err := m.stored.Schema.ParseDN(alias.DN)
	if err != nil {
		return dn, false // the schema has lost a type, so no search gets through either
	}
	target, _ := index.AliasTarget(m.stored.Schema, alias)
	next := dn.Rebase(name, target)
	return next, m.Suffix.Contains(target) && len(next.Key()) <= maxDNLength
}

// nameUnder returns the DN by which s knows e, and whether s covers e at all.
func (m Model) nameUnder(s *Subscription, e *store.Entry) (string, bool) {
	if s.Named.contains(e.Key) {
		return e.DN, true
	}
	if !s.Target.contains(e.Key) {
		return e.DN, false
	}
	var dns [3]schema.DN
	for i, text := range [...]string{e.DN, s.Target.DN, s.Named.DN} {
		var err error
		if dns[i], err = m.stored.Schema.ParseDN(text); err != nil {
			return e.DN, true // the schema has lost a type: its own name is better than silence
		}
	}
	return dns[0].Rebase(dns[1], dns[2]).String(), true
}
