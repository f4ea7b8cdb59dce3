package gateway

import (
	"cmp"
	"fmt"
	"net/http"
	"sync/atomic"

	"go.uber.org/zap"

	"github.com/udgate/udgate/gateway/internal/batch"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/pins"
	"github.com/udgate/udgate/gateway/internal/record"
	"github.com/udgate/udgate/gateway/internal/relay"
	"github.com/udgate/udgate/gateway/internal/reply"
	"github.com/udgate/udgate/internal/httpbasic"
	"github.com/udgate/udgate/internal/httpbody"
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/pool"
)

// A Gateway serves the routes /ud, /dsml, /DSMLServlet, /notify/{frontEndID},
// /healthz and /readyz.
type Gateway struct {
	limits Limits
	policy atomic.Pointer[policy]
	router http.Handler
	log    *zap.Logger

	bodies   *httpbody.Reader
	basic    httpbasic.Checker
	shares   *caller.Shares
	batches  *batch.Runner
	pins     *pins.Table
	pool     *pool.Pool
	relay    *relay.Relay
	replies  reply.Limits
	recorder *record.Recorder
}

// New returns a gateway that is ready to serve. Its upstreams need not be up.
func New(config Config) (*Gateway, error) {
	p, err := newPolicy(config)
	if err != nil {
		return nil, fmt.Errorf("gateway: %w", err)
	}
	limits, log := config.Limits.withDefaults(), cmp.Or(config.Logger, zap.NewNop())
	g := &Gateway{
		limits:   limits,
		log:      log,
		bodies:   httpbody.NewReader(limits.BodySize, limits.HeldBodies, limits.ReadTimeout),
		shares:   caller.NewShares(caller.Limits{Requests: limits.IdentityRequests, Rate: limits.IdentityRate, Pins: limits.PinnedSessions}),
		batches:  batch.NewRunner(batch.Limits{Parallel: limits.ParallelOperations, Streams: limits.StreamedSearches, Replies: limits.HeldReplies}, log),
		relay:    relay.New(config.RelayTLS, limits.RelayTimeout, log),
		replies:  reply.Limits{Held: quota.OfMemory("reply_bytes", limits.HeldReplies), WriteTimeout: limits.WriteTimeout},
		recorder: record.New(cmp.Or(config.AccessLog, zap.NewNop())),
	}
	config.Pool.Logger = cmp.Or(config.Pool.Logger, log)
	if g.pool, err = pool.New(config.Pool); err != nil {
		return nil, fmt.Errorf("gateway: %w", err)
	}
	g.pins = pins.NewTable(g.pool, g.shares, limits.PinIdleTimeout)
	g.adopt(p)
	g.router = g.routes()
	if err := g.register(config.Metrics); err != nil {
		g.Close()
		return nil, fmt.Errorf("gateway: %w", err)
	}
	return g, nil
}

// Check returns the error that New or Reload would have for config, apart from
// its upstreams. It connects to nothing.
func (c Config) Check() error {
	if _, err := newPolicy(c); err != nil {
		return fmt.Errorf("gateway: %w", err)
	}
	return nil
}

// Reload takes new settings for the requests that come from now on, and reads
// the key file again. Pool, Limits, RelayTLS, the loggers and Metrics stay as
// they were given to New. After an error, nothing has changed.
func (g *Gateway) Reload(config Config) error {
	p, err := newPolicy(config)
	if err != nil {
		return fmt.Errorf("gateway: %w", err)
	}
	g.adopt(p)
	return nil
}

func (g *Gateway) adopt(p *policy) {
	g.policy.Store(p)
	if len(p.notifyTargets) > 0 && !p.udr.IsKnown() {
		g.log.Warn("every Notify will be refused: notify_targets is set, but notify_from does not say how the UDR is known")
	}
}

// ServeHTTP serves one request.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.router.ServeHTTP(w, r)
}

// Ready returns nil if an upstream is up, and otherwise says why none is.
func (g *Gateway) Ready() error {
	return g.pool.Ready()
}

// Close ends every LDAP session. Operations that are still running or waiting fail,
// and their callers are told so; to let them finish, shut the HTTP server down first.
func (g *Gateway) Close() {
	g.bodies.Close()
	g.replies.Held.Close()
	g.batches.Streams.Close()
	g.pool.Close()
	g.pins.Close()
	g.relay.Close()
}
