package subscription

import (
	"context"
	"strings"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// sweepChunk bounds the subscriptions that one update removes.
const sweepChunk = 500

// Registry is the subscriptions of one store. It is safe for concurrent use.
type Registry struct {
	Model
	Store store.Store
	Gate  *frontend.Gate
}

// Subscribe does all that a request asks durably, or none of it.
func (r *Registry) Subscribe(ctx context.Context, caller *frontend.Identity, request *annexa.Subscribe) error {
	roster := r.Gate.Roster()
	all, err := r.Check(roster, caller, request)
	if err != nil {
		return err
	}
	return r.Store.Update(ctx, func(w store.Writer) error {
		for _, s := range all {
			if request.Unsubscribe {
				err = w.DeleteSubscription(s.ID)
			} else {
				err = r.put(w, roster, s)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *Registry) put(w store.Writer, roster *frontend.Roster, s *Subscription) error {
	resolved, err := r.resolve(w, roster, *s)
	if err != nil {
		return err
	}
	return w.PutSubscription(resolved.encode())
}

// Configure makes wanted the configured subscriptions of the store. Those that
// front ends have made are apart from these, even if they ask for the same.
func (r *Registry) Configure(ctx context.Context, roster *frontend.Roster, wanted []*Subscription) error {
	var distinct []*Subscription
	for _, s := range wanted {
		configured := *s
		configured.ID = configuredPrefix + s.ID
		distinct = merge(distinct, &configured)
	}
	return r.Store.Update(ctx, func(w store.Writer) error {
		old, err := configuredIDs(w)
		if err == nil {
			err = deleteAll(w, old)
		}
		for _, s := range distinct {
			if err == nil {
				err = r.put(w, roster, s)
			}
		}
		return err
	})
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

// Sweep removes the subscriptions that have expired. They have had no effect
// since that moment, so this only frees their space.
func (r *Registry) Sweep(ctx context.Context, now time.Time) error {
	for more := true; more; {
		err := r.Store.Update(ctx, func(w store.Writer) error {
			ids, err := w.ExpiredSubscriptions(now, sweepChunk)
			if err != nil {
				return err
			}
			more = len(ids) == sweepChunk
			return deleteAll(w, ids)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func deleteAll(w store.Writer, ids []string) error {
	for _, id := range ids {
		if err := w.DeleteSubscription(id); err != nil {
			return err
		}
	}
	return nil
}
