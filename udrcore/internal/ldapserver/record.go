package ldapserver

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/ldapwire"
)

// How a transaction can end.
const (
	txnCommitted = "committed"
	txnFailed    = "failed"
	txnAborted   = "aborted"
	txnExpired   = "expired"
)

type metrics struct {
	operations   *activity.Operations
	transactions *prometheus.CounterVec
	shares       prometheus.Collector
}

func newMetrics(s shares) metrics {
	m := metrics{
		shares: quota.Metrics("udgate_udr", s.connections.Usage, s.transactions.Usage, s.operations.Usage, s.requestBytes.Usage, s.unboundBytes.Usage,
			s.followers.Usage, s.followerReads.Usage, s.followerBytes.Usage),
		operations: activity.NewOperations("udgate_udr"),
		transactions: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "udgate_udr_transactions_total", Help: "Transactions that have ended.",
		}, []string{"outcome"}),
	}
	for _, outcome := range []string{txnCommitted, txnFailed, txnAborted, txnExpired} {
		m.transactions.WithLabelValues(outcome) // so that the first one shows as an increase
	}
	return m
}

func (m metrics) ended(outcome string) { m.transactions.WithLabelValues(outcome).Inc() }

// Describe is for prometheus.
func (srv *Server) Describe(out chan<- *prometheus.Desc) {
	srv.metrics.operations.Describe(out)
	prometheus.DescribeByCollect(srv, out)
}

// Collect is for prometheus.
func (srv *Server) Collect(out chan<- prometheus.Metric) {
	srv.mu.Lock()
	sessions := len(srv.sessions)
	srv.mu.Unlock()
	out <- activity.Gauge("udgate_udr_connections", "Open LDAP connections.", float64(sessions))
	out <- activity.Gauge("udgate_udr_open_transactions", "Transactions that have started and not ended.", float64(srv.shares.transactions.Used()))
	srv.metrics.operations.Collect(out)
	srv.metrics.transactions.Collect(out)
	srv.metrics.shares.Collect(out)
}

// record counts and logs an operation. An update in a transaction has only been
// accepted by then: the line of the End Transaction says what became of it.
func (op *operation) record(code ldapwire.ResultCode) {
	name, _ := activity.Describe(op.request)
	if op.asked.follows() {
		name = "follow" // which may last for days, and must not count as a slow search
	}
	result, took := activity.ResultName(code), time.Since(op.started)
	op.metrics.operations.Observe(name, result, took)
	line := op.AccessLog.Check(activity.Level(op.request, code), name)
	if line == nil {
		return
	}
	fields := append(activity.Fields(op.request), zap.String("result", result), zap.Duration("took", took),
		zap.Stringer("client", op.raw.RemoteAddr()), zap.Int32("message_id", op.id))
	op.mu.Lock()
	bound := op.bound
	op.mu.Unlock()
	if bound != nil {
		fields = append(fields, zap.String("identity", bound.ID))
	}
	if op.asked.proxy != nil {
		fields = append(fields, activity.Text("principal", *op.asked.proxy))
	}
	if op.txnID != "" {
		fields = append(fields, activity.Text("transaction", op.txnID))
	}
	if op.aborted {
		fields = append(fields, zap.Bool("aborted", true))
	}
	line.Write(fields...)
}
