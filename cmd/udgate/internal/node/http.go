package node

import (
	"context"
	"net"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/cmd/udgate/internal/settings"
	"github.com/udgate/udgate/internal/health"
)

func (n *node) serveHTTP(listener net.Listener, handler http.Handler) *http.Server {
	server := &http.Server{
		Handler: n.certificates.verifyAgain(handler),
		// These bound the headers, and the other routes: SOAP handlers set their own.
		ReadTimeout:    headerTimeout,
		WriteTimeout:   time.Minute,
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: 64 << 10,
		ErrorLog:       zap.NewStdLog(n.log.Named("http")),
	}
	followConnections(server)
	n.background(func() error { return server.Serve(listener) })
	return server
}

// withHealth answers the probes for the whole node, ahead of its parts.
func (n *node) withHealth(next http.Handler) http.Handler {
	ready := health.Ready(n.ready)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/healthz":
			health.Live(w, r)
		case "/readyz":
			ready(w, r)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (n *node) ready() error {
	if n.draining.Load() {
		return errDraining
	}
	if n.core != nil {
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		if err := n.core.Ready(ctx); err != nil {
			return err
		}
	}
	if n.gateway != nil {
		return n.gateway.Ready()
	}
	return nil
}

func (n *node) url(listener net.Listener) string {
	if n.settings.TLS != (settings.ServerTLS{}) {
		return "https://" + localAddr(listener)
	}
	return "http://" + localAddr(listener)
}
