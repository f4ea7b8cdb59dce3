// Package console is the operator's web page: the state of one udgate process, its
// subscribers and directory, and a page for trying requests. It is embedded, has no build
// step, and fetches nothing from elsewhere. Its caller puts it behind the administrator's login.
package console

import (
	"cmp"
	"embed"
	"encoding/json"
	"io/fs"
	"net/http"

	"github.com/go-chi/chi/v5"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/udrcore"
)

//go:embed assets examples
var files embed.FS

// Config names the parts of a process.
type Config struct {
	// Metrics are the source of every figure, so the console and Prometheus agree.
	Metrics prometheus.Gatherer
	// Gateway is nil in a process that has none.
	Gateway http.Handler
	// Core is nil in a process that has none.
	Core *udrcore.Core
	// Plans returns those that are in force.
	Plans func() *plan.File
	// AccessLog gets a line for each change that is made here. It may be nil.
	AccessLog *zap.Logger
}

// New returns the console's handler.
func New(c Config) http.Handler {
	c.AccessLog = cmp.Or(c.AccessLog, zap.NewNop())
	router := chi.NewRouter()
	router.Use(lockDown)
	router.Get("/api/status", c.status)
	if c.Gateway != nil {
		router.Get("/api/examples", listExamples)
		router.Post("/api/request", c.request)
		router.Get("/api/plans", c.listPlans)
		router.Post("/api/subscriber/find", c.findSubscriber)
		for action, do := range map[string]change{"create": create, "set": set, "swap": swap, "delete": remove} {
			router.Post("/api/subscriber/"+action, c.onSubscriber(action, do))
		}
		router.Post("/api/subscriber/history", c.timeline)
		router.Post("/api/subscriber/revert", c.revert)
		router.Post("/api/subscriber/load", c.upload)
		router.Post("/api/tree/children", c.onTree(children))
		router.Post("/api/tree/entry", c.onTree(c.entry))
		router.Post("/api/tree/schema", c.onTree(schema))
	}
	if c.Core != nil {
		router.Get("/api/subscriptions", c.subscriptions)
		router.Post("/api/unsubscribe", c.unsubscribe)
		router.Get("/api/backlogs", c.backlogs)
		router.Get("/api/parked", c.parked)
		router.Post("/api/resend", c.onParked(manage.ResendParked))
		router.Post("/api/discard", c.onParked(manage.DiscardParked))
	}
	assets, _ := fs.Sub(files, "assets") // the name is valid
	router.Get("/*", http.FileServerFS(assets).ServeHTTP)
	return router
}

// lockDown makes sure that directory text could not run even if a page let it
// become markup.
func lockDown(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}

func respond(w http.ResponseWriter, value any, err error) {
	if err != nil {
		status := http.StatusServiceUnavailable
		if client.IsRefusal(err) {
			status = http.StatusUnprocessableEntity
		}
		http.Error(w, err.Error(), status)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // a browser that has left needs no answer
}

// decode reads a request's JSON, or answers it and returns false.
func decode(w http.ResponseWriter, r *http.Request, value any) bool {
	err := json.NewDecoder(http.MaxBytesReader(w, r.Body, mostShown)).Decode(value)
	if err != nil {
		http.Error(w, "the console takes JSON of at most 1 MiB: "+err.Error(), http.StatusBadRequest)
	}
	return err == nil
}
