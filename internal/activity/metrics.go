package activity

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Operations counts operations by kind and result, and times them by kind. It is
// a prometheus.Collector.
type Operations struct {
	total    *prometheus.CounterVec
	duration *prometheus.HistogramVec
}

// NewOperations returns the metrics PREFIX_operations_total and
// PREFIX_operation_duration_seconds.
func NewOperations(prefix string) *Operations {
	return &Operations{
		total: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: prefix + "_operations_total", Help: "Operations that have ended.",
		}, []string{"operation", "result"}),
		duration: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: prefix + "_operation_duration_seconds", Help: "Time from the start of an operation to its result.",
			Buckets: []float64{.00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .2, .5, 1, 2.5, 10, 30},
		}, []string{"operation"}),
	}
}

// Observe records one operation. Both names must come from bounded sets.
func (o *Operations) Observe(operation, result string, took time.Duration) {
	o.total.WithLabelValues(operation, result).Inc()
	o.duration.WithLabelValues(operation).Observe(took.Seconds())
}

// Describe is for prometheus.
func (o *Operations) Describe(descriptions chan<- *prometheus.Desc) {
	o.total.Describe(descriptions)
	o.duration.Describe(descriptions)
}

// Collect is for prometheus.
func (o *Operations) Collect(metrics chan<- prometheus.Metric) {
	o.total.Collect(metrics)
	o.duration.Collect(metrics)
}

// Gauge returns a reading for a collector that takes them when it is asked.
// labels are pairs of name and value.
func Gauge(name, help string, value float64, labels ...string) prometheus.Metric {
	var names, values []string
	for i := 0; i+1 < len(labels); i += 2 {
		names, values = append(names, labels[i]), append(values, labels[i+1])
	}
	description := prometheus.NewDesc(name, help, names, nil)
	metric, err := prometheus.NewConstMetric(description, prometheus.GaugeValue, value, values...)
	if err != nil {
		return prometheus.NewInvalidMetric(description, err)
	}
	return metric
}
