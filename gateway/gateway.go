package gateway

import (
	"cmp"
	"fmt"
	"net/http"
	"sync/atomic"

	"github.com/go-chi/chi/v5"
	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/health"
	"github.com/udgate/udgate/internal/httpbody"
	"github.com/udgate/udgate/internal/httppost"
	"github.com/udgate/udgate/pool"
)

// A Gateway serves the routes /ud, /dsml, /DSMLServlet, /notify/{frontEndID},
// /healthz and /readyz.
type Gateway struct {
	limits Limits
	policy atomic.Pointer[policy]
	router http.Handler

	log, accessLog *zap.Logger
	metrics        metrics

	bodies      httpbody.Reader
	heldReplies httpbody.Budget
	quotas      quotas
	running     running
	pool        *pool.Pool
	pins        pins
	relayClient *http.Client
}

// New returns a gateway that is ready to serve. Its upstreams need not be up.
func New(config Config) (*Gateway, error) {
	p, err := newPolicy(config)
	if err != nil {
		return nil, fmt.Errorf("gateway: %w", err)
	}
	limits := config.Limits.withDefaults()
	g := &Gateway{
		limits:      limits,
		log:         cmp.Or(config.Logger, zap.NewNop()),
		accessLog:   cmp.Or(config.AccessLog, zap.NewNop()),
		metrics:     newMetrics(),
		bodies:      httpbody.Reader{MaxSize: limits.BodySize, Timeout: limits.ReadTimeout, Held: &httpbody.Budget{Limit: limits.HeldBodies}},
		heldReplies: httpbody.Budget{Limit: limits.HeldReplies},
		quotas:      quotas{requests: limits.IdentityRequests, rate: limits.IdentityRate, byName: map[string]*quota{}},
		running:     running{byKey: map[runningKey][]*operation{}},
		relayClient: httppost.NewClient(config.RelayTLS, limits.RelayTimeout, 64),
	}
	config.Pool.Logger = cmp.Or(config.Pool.Logger, g.log)
	if g.pool, err = pool.New(config.Pool); err != nil {
		return nil, fmt.Errorf("gateway: %w", err)
	}
	g.pins = pins{pool: g.pool, limit: limits.PinnedSessions, idle: limits.PinIdleTimeout, byID: map[string]*pin{}, kept: map[string]int{}}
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
	if len(p.NotifyTargets) > 0 && !p.knowsUDR() {
		g.log.Warn("every Notify will be refused: notify_targets is set, but notify_from does not say how the UDR is known")
	}
}

func (g *Gateway) routes() http.Handler {
	router := chi.NewRouter()
	router.Post("/ud", g.soapHandler(annexC, (*exchange).serve))
	router.Post("/dsml", g.soapHandler(stockDSML, (*exchange).serve))
	router.Post("/DSMLServlet", g.soapHandler(stockDSML, (*exchange).serve))
	router.Post("/notify/{frontEndID}", g.soapHandler(annexC, (*exchange).notify))
	for _, route := range []string{"/ud", "/dsml", "/DSMLServlet"} {
		router.Get(route, g.describe(route))
	}
	router.Get("/healthz", health.Live)
	router.Get("/readyz", health.Ready(g.Ready))
	return router
}

// ServeHTTP serves one request.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.router.ServeHTTP(w, r)
}

// Ready returns nil if an upstream is up, and otherwise says why none is.
func (g *Gateway) Ready() error {
	return g.pool.Ready()
}

// Close ends every LDAP session. Operations that are still running fail, and
// their callers are told so; to let them finish, shut the HTTP server down first.
func (g *Gateway) Close() {
	g.pool.Close()
	g.pins.closeAll()
	g.relayClient.CloseIdleConnections()
}
