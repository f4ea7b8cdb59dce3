package notify

import (
	"context"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/udrcore/internal/store"
)

type metrics struct {
	deliveries *prometheus.CounterVec
	latency    prometheus.Histogram
}

func newMetrics() metrics {
	m := metrics{
		deliveries: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "udgate_udr_notification_deliveries_total", Help: "Tries to deliver a notification, and notifications withheld, unwanted, parked or discarded.",
		}, []string{"result"}),
		latency: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "udgate_udr_notification_latency_seconds", Help: "Time from a commit until a front end has accepted its Notify.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 60, 600},
		}),
	}
	for _, r := range []result{delivered, withheld, unwanted, refused, unreachable, parked, discarded} {
		m.count(r, 0) // so that the first one shows as an increase
	}
	return m
}

func (m metrics) count(r result, n int) { m.deliveries.WithLabelValues(string(r)).Add(float64(n)) }

// Describe is for prometheus.
func (n *Notifier) Describe(out chan<- *prometheus.Desc) {
	n.metrics.deliveries.Describe(out)
	n.metrics.latency.Describe(out)
	for _, gauge := range n.gauges(0, []store.Backlog{{}}) {
		out <- gauge.Desc()
	}
}

// Collect is for prometheus. While the store is away its gauges are left out,
// so that the other metrics can still be had.
func (n *Notifier) Collect(out chan<- prometheus.Metric) {
	n.metrics.deliveries.Collect(out)
	n.metrics.latency.Collect(out)

	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	var subscriptions int64
	var backlogs []store.Backlog
	err := n.Store.View(ctx, func(r store.Reader) (err error) {
		if subscriptions, err = r.CountSubscriptions(); err == nil {
			backlogs, err = r.Backlogs()
		}
		return err
	})
	if err != nil {
		return
	}
	for destination := range n.Gate.Roster().Destinations() {
		if !slices.ContainsFunc(backlogs, func(b store.Backlog) bool { return b.Destination == destination }) {
			backlogs = append(backlogs, store.Backlog{Destination: destination})
		}
	}
	for _, gauge := range n.gauges(subscriptions, backlogs) {
		out <- gauge
	}
}

func (n *Notifier) gauges(subscriptions int64, backlogs []store.Backlog) []prometheus.Metric {
	all := []prometheus.Metric{activity.Gauge("udgate_udr_subscriptions", "Subscriptions in the store.", float64(subscriptions))}
	for _, b := range backlogs {
		var age time.Duration
		if b.Pending > 0 {
			age = max(time.Since(b.Oldest), 0)
		}
		var orphaned float64
		if n.isOrphaned(b.Destination) {
			orphaned = 1
		}
		label := []string{"destination", b.Destination}
		all = append(all,
			activity.Gauge("udgate_udr_notifications_pending", "Notifications that wait to be delivered.", float64(b.Pending), label...),
			activity.Gauge("udgate_udr_notifications_oldest_age_seconds", "How long the first of them has waited.", age.Seconds(), label...),
			activity.Gauge("udgate_udr_notifications_parked", "Notifications that wait for an operator.", float64(b.Parked), label...),
			activity.Gauge("udgate_udr_notifications_orphaned", "1 if notifications wait, and no running core has a front end for them.", orphaned, label...))
	}
	return all
}
