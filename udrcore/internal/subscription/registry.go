package subscription

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// maxAlike bounds one owner's subscriptions to one subtree, or to one class alone.
// Each adds a copy of a change to its commit, at the cost of every writer.
const maxAlike = 256

// Config is what a registry is made of. All of it must be set.
type Config struct {
	Model
	Store store.Store
	// Stored returns the schema that a store has recorded.
	Stored func(store.Reader) (*model.Model, error)
	Gate   *frontend.Gate
	Logger *zap.Logger
	// Limit is the most subscriptions that one owner can have in the store.
	Limit int
}

// Registry is the subscriptions of one store. It is safe for concurrent use.
type Registry struct {
	Config
	// Ended counts the subscriptions that have been removed, by the reason.
	Ended *prometheus.CounterVec

	configured configured
	shares     *shares
	interests  interests
	// cutContext keeps a large subscriber from filling the log.
	cutContext rate.Sometimes
}

// NewRegistry returns a registry that has no configured subscriptions.
func NewRegistry(config Config) *Registry {
	return &Registry{Config: config, Ended: newEndedCounter(), shares: newShares(config.Limit), cutContext: rate.Sometimes{Interval: time.Minute}}
}

// Subscribe does all that a request asks durably, or none of it.
func (r *Registry) Subscribe(ctx context.Context, caller *frontend.Identity, request *annexa.Subscribe) error {
	roster := r.Gate.Roster()
	all, err := r.Check(roster, caller, request)
	if err != nil {
		return err
	}
	var ids, keys []string
	for _, s := range all {
		ids, keys = append(ids, s.ID), append(keys, s.Named.Key)
	}
	if request.Unsubscribe {
		_, err := r.end(ctx, byItsFrontEnd, listed(ids))
		return err
	}
	return r.shares.admit(ctx, r.Store, all, func() error { return r.put(ctx, roster, all, keys) })
}

// put stores subscriptions, whose named keys are given.
func (r *Registry) put(ctx context.Context, roster *frontend.Roster, all []*Subscription, keys []string) error {
	return r.Store.Update(ctx, func(w store.Writer) error {
		store.Expect(w, keys)
		stored, err := r.Stored(w)
		if err != nil {
			return err
		}
		for _, s := range all {
			resolved, err := r.within(stored).resolve(w, roster, *s)
			if err == nil {
				err = checkRoom(w, resolved)
			}
			if err == nil {
				err = w.PutSubscription(resolved.encode())
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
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
