package gateway

import (
	"errors"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/quota"
)

func (g *Gateway) register(registry prometheus.Registerer) error {
	if registry == nil {
		return nil
	}
	shares := quota.Metrics("udgate_gateway", g.shares.Requests.Usage, g.bodies.Arriving.Usage, g.bodies.Held.Usage, g.bodies.Turns.Usage,
		g.replies.Held.Usage, g.batches.Ahead.Usage, g.batches.Streams.Usage, g.shares.Pins.Usage, g.sessionUsage)
	return errors.Join(g.recorder.Register(registry), registry.Register(prometheus.CollectorFunc(g.collect)), registry.Register(shares))
}

func (g *Gateway) sessionUsage() quota.Usage {
	stats := g.pool.Stats()
	return quota.Usage{Resource: "sessions", Limit: stats.MaxExclusive, Held: stats.Exclusive, Waiting: stats.Waiters}
}

func (g *Gateway) collect(out chan<- prometheus.Metric) {
	gauge := func(name, help string, value int, labels ...string) {
		out <- activity.Gauge("udgate_"+name, help, float64(value), labels...)
	}
	stats := g.pool.Stats()
	const sessions = "LDAP sessions to the upstreams."
	gauge("pool_sessions", sessions, stats.Sessions-stats.InUse, "state", "idle")
	gauge("pool_sessions", sessions, stats.InUse-stats.Pinned, "state", "in_use")
	gauge("pool_sessions", sessions, stats.Pinned, "state", "pinned")
	gauge("pool_waiters", "Operations that wait for an LDAP session.", stats.Waiters)
	gauge("pool_identities", "Identities whose credentials the pool holds.", stats.Identities)
	for _, upstream := range stats.Upstreams {
		up := 0
		if upstream.Up {
			up = 1
		}
		gauge("upstream_up", "Whether an upstream answered its latest probe.", up, "upstream", upstream.URL)
		gauge("upstream_sessions", "LDAP sessions to one upstream.", upstream.Sessions, "upstream", upstream.URL)
	}
	const held = "Memory that counts against held_bodies and held_replies."
	gauge("gateway_held_bytes", held, g.bodies.Held.Used(), "kind", "bodies")
	gauge("gateway_held_bytes", held, g.replies.Held.Used(), "kind", "replies")
}
