package node

import (
	"net/http"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/udgate/udgate/cmd/udgate/internal/console"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/settings"
	"github.com/udgate/udgate/internal/httpbasic"
)

// newMetrics returns the process's registry, and the gauge of its last reload.
func newMetrics(version string) (*prometheus.Registry, prometheus.Gauge) {
	build := prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "udgate_build_info", Help: "Always 1; the label has the version.", ConstLabels: prometheus.Labels{"version": version},
	})
	reloaded := prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "udgate_config_reload_successful", Help: "Whether the latest reload, or else the start, took its settings.",
	})
	build.Set(1)
	reloaded.Set(1)
	registry := prometheus.NewRegistry()
	registry.MustRegister(build, reloaded, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry, reloaded
}

// adminRoutes are those of --admin-listen.
func (n *node) adminRoutes() http.Handler {
	router := chi.NewRouter()
	// One part that cannot be read, such as a store that is away, must not hide the rest.
	router.Handle("/metrics", promhttp.HandlerFor(n.metrics, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError}))
	router.Group(func(private chi.Router) {
		private.Use(new(http.CrossOriginProtection).Handler, n.requireAdmin())
		private.Mount("/debug", middleware.Profiler())
		parts := console.Config{Metrics: n.metrics, Core: n.core, Plans: n.plans.Load, AccessLog: n.accessLog.Named("console")}
		if n.gateway != nil { // a nil pointer would make a handler that is not nil
			parts.Gateway = n.gateway
		}
		private.Mount("/", console.New(parts))
	})
	return router
}

// loadPlans reads those of the console, which has a use for them only beside a gateway.
func (n *node) loadPlans(s *settings.Settings) error {
	if !n.role.Gateway {
		return nil
	}
	plans, err := plan.Load(s.Plans)
	if err == nil {
		n.plans.Store(plans)
	}
	return err
}

// loadAdminPassword takes the configured one, or else the one that the core keeps.
func (n *node) loadAdminPassword(s *settings.Settings) (err error) {
	password := s.AdminPassword
	if password == "" && n.core != nil && n.core.AdminPasswordFile() != "" {
		if password, err = settings.ReadPassword(n.core.AdminPasswordFile()); err != nil {
			return err
		}
	}
	n.adminPassword.Store(&password)
	return nil
}

// requireAdmin lets only the administrator through. After a run of wrong
// passwords every login waits its turn, right or wrong, so that guessing is slow
// and yet nobody is locked out.
func (n *node) requireAdmin() func(http.Handler) http.Handler {
	failures := rate.NewLimiter(rate.Every(200*time.Millisecond), 20)
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			wanted := *n.adminPassword.Load()
			if wanted == "" {
				http.Error(w, "this gateway has no administrator: set UDGATE_ADMIN_PASSWORD", http.StatusForbidden)
				return
			}
			_, _, given := r.BasicAuth()
			throttled := given && failures.Tokens() < 1
			if throttled && failures.Wait(r.Context()) != nil {
				return // the client has left
			}
			if httpbasic.Has(r, "admin", wanted) {
				next.ServeHTTP(w, r)
				return
			}
			if given {
				failures.Allow()
				n.log.Warn("a login on --admin-listen was refused", zap.String("client", r.RemoteAddr))
			}
			w.Header().Set("WWW-Authenticate", `Basic realm="udgate administration", charset="UTF-8"`)
			http.Error(w, "log in as admin", http.StatusUnauthorized)
		})
	}
}
