package subscription

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	// sweepChunk bounds the subscriptions that one update removes.
	sweepChunk = 500
	// maxAlike bounds one owner's subscriptions to one subtree, or to one class alone.
	// Each adds a copy of a change to its commit, at the cost of every writer.
	maxAlike = 256
)

// Registry is the subscriptions of one store. It is safe for concurrent use.
type Registry struct {
	Model
	Store store.Store
	Gate  *frontend.Gate

	configured configured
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
	if err == nil && !s.Configured() {
		err = checkRoom(w, resolved)
	}
	if err != nil {
		return err
	}
	return w.PutSubscription(resolved.encode())
}

// checkRoom refuses s if it is new, and its owner has [maxAlike] like it.
func checkRoom(from store.Reader, s *Subscription) error {
	found, err := from.SubscriptionsTo([]string{cmp.Or(s.Target.Key, s.Class)})
	if len(found) < maxAlike || slices.ContainsFunc(found, func(stored *store.Subscription) bool { return stored.ID == s.ID }) {
		return err
	}
	alike, now := 0, time.Now()
	for _, stored := range found {
		other, err := Decode(stored)
		if err != nil {
			return err
		}
		if strings.EqualFold(other.Owner, s.Owner) && other.Target.Key == s.Target.Key && !other.expired(now) {
			alike++
		}
	}
	if alike < maxAlike {
		return nil
	}
	return result.Errorf(ldapwire.AdminLimitExceeded,
		"%s has reached the limit of %d subscriptions to %s: end some, and renew with the same serviceName and originalEntity",
		s.Owner, maxAlike, cmp.Or(s.Named.DN, "this objectClass"))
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
