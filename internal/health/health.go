// Package health answers the probes of a load balancer or an orchestrator.
package health

import (
	"io"
	"net/http"
)

// Live answers /healthz: the process runs.
func Live(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(w, "ok\n") // a prober that has left needs no answer
}

// Ready returns the handler of /readyz, which gives 503 and check's error
// while requests cannot be served.
func Ready(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := check(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		Live(w, r)
	}
}
