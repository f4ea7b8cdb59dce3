package subscription

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// endChunk bounds the subscriptions that one update of a long job removes.
const endChunk = 500

// A reason is why subscriptions end. Its values are those of a metric's label.
type reason string

const (
	byItsFrontEnd reason = "unsubscribed"
	byAnOperator  reason = "operator"
	byExpiry      reason = "expired"
	notConfigured reason = "not_configured"
	noFrontEnd    reason = "no_front_end"
)

func newEndedCounter() *prometheus.CounterVec {
	counter := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "udgate_udr_subscriptions_ended_total", Help: "Subscriptions that this core has removed.",
	}, []string{"reason"})
	for _, why := range []reason{byItsFrontEnd, byAnOperator, byExpiry, notConfigured, noFrontEnd} {
		counter.WithLabelValues(string(why)) // so that the first one shows as an increase
	}
	return counter
}

// A choice returns the IDs of subscriptions that are to end.
type choice func(store.Reader) ([]string, error)

func listed(ids []string) choice { return func(store.Reader) ([]string, error) { return ids, nil } }

// end removes the chosen subscriptions, and returns how many there were.
func (r *Registry) end(ctx context.Context, why reason, choose choice) (int, error) {
	var ended []*Subscription
	err := r.Store.Update(ctx, func(w store.Writer) error {
		ids, err := choose(w)
		if err == nil {
			ended, err = deleteAll(w, ids)
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	if r.report(why, ended); len(ended) > 0 {
		r.shares.doubt()
	}
	return len(ended), nil
}

// deleteAll returns those of the subscriptions that were there.
func deleteAll(w store.Writer, ids []string) (ended []*Subscription, err error) {
	for _, id := range ids {
		stored, err := w.Subscription(id)
		if err != nil {
			return nil, err
		}
		if stored == nil {
			continue
		}
		s, err := Decode(stored)
		if err != nil {
			s = &Subscription{ID: id} // one that is damaged must still be removable
		}
		if err := w.DeleteSubscription(id); err != nil {
			return nil, err
		}
		ended = append(ended, s)
	}
	return ended, nil
}

// report leaves the log line and the count of each subscription that has ended.
func (r *Registry) report(why reason, ended []*Subscription) {
	level := zapcore.WarnLevel
	if why == byItsFrontEnd || why == byExpiry {
		level = zapcore.InfoLevel
	}
	for _, s := range ended {
		r.Logger.Log(level, "a subscription has ended", zap.String("reason", string(why)), zap.String("id", s.ID),
			zap.String("front_end", s.Owner), activity.Text("dn", s.Named.DN), zap.String("class", s.Class))
	}
	r.Ended.WithLabelValues(string(why)).Add(float64(len(ended)))
}

// End removes the subscriptions with these IDs for an operator, and returns how
// many there were.
func (r *Registry) End(ctx context.Context, ids ...string) (int, error) {
	return r.end(ctx, byAnOperator, listed(ids))
}

// Sweep removes the subscriptions that have expired. They have had no effect
// since that moment, so this only frees their space.
func (r *Registry) Sweep(ctx context.Context, now time.Time) error {
	for {
		ended, err := r.end(ctx, byExpiry, func(from store.Reader) ([]string, error) { return from.ExpiredSubscriptions(now, endChunk) })
		if err != nil {
			return err
		}
		if ended < endChunk {
			return r.shares.refresh(ctx, r.Store)
		}
	}
}

// EndDestination removes the subscriptions of a destination that has no front end.
func (r *Registry) EndDestination(ctx context.Context, destination string) error {
	const perView = 20 * endChunk
	for after, more := "", true; more; {
		var ids []string
		err := r.Store.View(ctx, func(from store.Reader) error {
			read := 0
			for stored, err := range from.Subscriptions(after) {
				if err != nil || read == perView || len(ids) == endChunk {
					return err
				}
				if s, err := Decode(stored); err == nil && s.Destination == destination {
					ids = append(ids, s.ID)
				}
				after, read = stored.ID, read+1
			}
			more = false
			return nil
		})
		if err == nil {
			_, err = r.end(ctx, noFrontEnd, listed(ids))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
