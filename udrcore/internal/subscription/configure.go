package subscription

import (
	"context"
	"strings"
	"sync"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// configured is the subscriptions of the configuration, on their way to the store.
type configured struct {
	mu       sync.Mutex
	wanted   []*Subscription
	unstored bool
}

// Configure makes wanted the configured subscriptions of the store. Those that
// front ends have made are apart from these, even if they ask for the same. After
// an error, [Registry.FinishConfiguring] tries again.
func (r *Registry) Configure(ctx context.Context, wanted []*Subscription) error {
	var distinct []*Subscription
	for _, s := range wanted {
		marked := *s
		marked.ID = configuredPrefix + s.ID
		distinct = merge(distinct, &marked)
	}
	r.configured.mu.Lock()
	defer r.configured.mu.Unlock()
	r.configured.wanted = distinct
	return r.storeConfigured(ctx)
}

// FinishConfiguring does nothing unless the last [Registry.Configure] is undone.
func (r *Registry) FinishConfiguring(ctx context.Context) error {
	r.configured.mu.Lock()
	defer r.configured.mu.Unlock()
	if !r.configured.unstored {
		return nil
	}
	return r.storeConfigured(ctx)
}

func (r *Registry) storeConfigured(ctx context.Context) error {
	roster := r.Gate.Roster()
	err := r.Store.Update(ctx, func(w store.Writer) error {
		old, err := configuredIDs(w)
		if err == nil {
			err = deleteAll(w, old)
		}
		for _, s := range r.configured.wanted {
			if err == nil {
				err = r.put(w, roster, s)
			}
		}
		return err
	})
	r.configured.unstored = err != nil
	return err
}

func configuredIDs(from store.Reader) (ids []string, err error) {
	for s, err := range from.Subscriptions(configuredPrefix) {
		if err != nil || !strings.HasPrefix(s.ID, configuredPrefix) {
			return ids, err
		}
		ids = append(ids, s.ID)
	}
	return ids, nil
}
