package subscription

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// Covering returns, in order of ID, the subscriptions that a change to any of
// these entries concerns.
func (r *Registry) Covering(ctx context.Context, dns []string) ([]*Subscription, error) {
	covering := map[string]*Subscription{}
	err := r.Store.View(ctx, func(from store.Reader) error {
		stored, err := r.Stored(from)
		for i := 0; i < len(dns) && err == nil; i++ {
			err = r.within(stored).addCovering(covering, from, dns[i])
		}
		return err
	})
	return slices.SortedFunc(maps.Values(covering), func(a, b *Subscription) int { return cmp.Compare(a.ID, b.ID) }), err
}

func (m Model) addCovering(covering map[string]*Subscription, from store.Reader, name string) error {
	dn, err := m.stored.Schema.ParseDN(name)
	if err != nil {
		return err
	}
	e, err := from.Get(dn.Key())
	if e == nil {
		return err
	}
	topics := slices.Compact(slices.Sorted(slices.Values(m.appendTopics(nil, Change{After: e}))))
	found, err := from.SubscriptionsTo(topics)
	for _, record := range found {
		s, err := Decode(record)
		if err != nil {
			return err
		}
		if _, covered := m.nameUnder(s, e); covered && !s.expired(time.Now()) && (s.Class == "" || slices.Contains(topics, s.Class)) {
			covering[s.ID] = s
		}
	}
	return err
}
