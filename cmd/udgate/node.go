package main

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/health"
	"github.com/udgate/udgate/udrcore"
)

// A node is one running udgate process: its parts, and where they listen.
type node struct {
	role     role
	settings *settings
	log      *zap.Logger
	level    zap.AtomicLevel

	serverTLS, clientTLS *tls.Config

	core    *udrcore.Core    // nil in a gateway
	gateway *gateway.Gateway // nil in a UDR

	listeners         []net.Listener
	soap, ldap, admin net.Listener
	front             *http.Server   // on --listen
	others            []*http.Server // stopped after it
	failed            chan error
}

// runNode serves until ctx ends or a listener fails, and then drains.
func runNode(ctx context.Context, r role, src *source, out io.Writer) (err error) {
	n := &node{role: r, failed: make(chan error, 8)}
	if n.settings, err = src.load(); err != nil {
		return err
	}
	if n.log, n.level, err = newLogger(n.settings); err != nil {
		return err
	}
	if unknown := unknownVariables(); unknown != nil {
		n.log.Warn("these environment variables are not settings of udgate", zap.Strings("variables", unknown))
	}
	defer func() { err = errors.Join(err, n.stop()) }()
	if err := n.start(ctx); err != nil {
		return err
	}
	if n.settings.Demo && r.core {
		n.printDemo(out)
	}
	select {
	case <-ctx.Done():
		n.log.Info("draining", zap.Duration("shutdown_timeout", n.settings.ShutdownTimeout))
		return nil
	case err := <-n.failed:
		return err
	}
}

func (n *node) start(ctx context.Context) (err error) {
	s := n.settings
	if n.serverTLS, err = s.TLS.load(); err != nil {
		return err
	}
	if n.clientTLS, err = s.ClientTLS.load(); err != nil {
		return err
	}
	// Ports come first: one in use is found before the data folder is touched.
	if n.soap, err = n.listen("listen", s.Listen, n.serverTLS); err != nil {
		return err
	}
	if s.AdminListen != "" {
		if n.admin, err = n.listen("admin-listen", s.AdminListen, n.serverTLS); err != nil {
			return err
		}
	}
	if n.role.core {
		if err := n.startCore(ctx); err != nil {
			return err
		}
	}
	handler := http.NotFoundHandler()
	if n.role.gateway {
		if n.gateway, err = n.newGateway(); err != nil {
			return err
		}
		handler = n.gateway
	}

	n.front = n.serveHTTP(n.soap, n.withHealth(handler))
	fields := []zap.Field{zap.String("soap", n.url(n.soap))}
	if n.ldap != nil {
		fields = append(fields, zap.String("ldap", "ldap://"+localAddr(n.ldap)))
	}
	if n.admin != nil {
		n.others = append(n.others, n.serveHTTP(n.admin, n.withHealth(http.NotFoundHandler())))
		fields = append(fields, zap.String("admin", n.url(n.admin)))
	}
	n.log.Info("serving", fields...)
	return nil
}

func (n *node) startCore(ctx context.Context) (err error) {
	s := n.settings
	if n.ldap, err = n.listen("ldap-listen", s.LDAPListen, nil); err != nil {
		return err
	}
	listeners := []net.Listener{n.ldap}
	if s.LDAPSListen != "" {
		if n.serverTLS == nil {
			return errors.New("--ldaps-listen needs a certificate: set tls.certificate_file and tls.key_file")
		}
		ldaps, err := n.listen("ldaps-listen", s.LDAPSListen, n.serverTLS)
		if err != nil {
			return err
		}
		listeners = append(listeners, ldaps)
	}
	if n.core, err = udrcore.Open(ctx, n.coreConfig(s)); err != nil {
		return err
	}
	for _, listener := range listeners {
		n.background(func() error { return n.core.ServeLDAP(listener) })
	}
	return nil
}

func (n *node) coreConfig(s *settings) udrcore.Config {
	c := s.UDR
	c.Data, c.Suffix, c.SchemaFiles, c.SeedFiles, c.Demo = s.Data, s.Suffix, s.Schema, s.Seed, s.Demo
	c.AdminPassword, c.TLS, c.Logger = s.AdminPassword, n.serverTLS, n.log.Named("udr")
	return c
}

func (n *node) newGateway() (*gateway.Gateway, error) {
	s := n.settings
	c := s.Gateway
	c.Pool.Upstreams, c.SubscribeURL = s.Upstream, s.SubscribeURL
	c.Pool.TLS, c.RelayTLS, c.Logger = n.clientTLS, n.clientTLS, n.log.Named("gateway")
	if n.core != nil {
		c.Pool.Upstreams, c.Pool.StartTLS = []string{"ldap://" + localAddr(n.ldap)}, false
	}
	if len(c.Pool.Upstreams) == 0 {
		return nil, errors.New("name the LDAP server with --upstream ldap://HOST:PORT, or run `udgate serve`, which has its own")
	}
	return gateway.New(c)
}

func (n *node) background(serve func() error) {
	go func() {
		if err := serve(); err != nil && !errors.Is(err, http.ErrServerClosed) {
			n.failed <- err
		}
	}()
}

func (n *node) serveHTTP(listener net.Listener, handler http.Handler) *http.Server {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second,
		// SOAP handlers set their own deadlines. These bound every other route.
		ReadTimeout:    time.Minute,
		WriteTimeout:   time.Minute,
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: 64 << 10,
		ErrorLog:       zap.NewStdLog(n.log.Named("http")),
	}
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
	if n.serverTLS != nil {
		return "https://" + localAddr(listener)
	}
	return "http://" + localAddr(listener)
}

// stop drains from the outside in, so that what has been accepted can finish.
func (n *node) stop() (err error) {
	ctx, cancel := context.WithTimeout(context.Background(), n.settings.ShutdownTimeout)
	defer cancel()
	if n.front != nil && n.front.Shutdown(ctx) != nil {
		n.log.Warn("requests are still running after shutdown_timeout, and are being failed")
	}
	if n.gateway != nil {
		n.gateway.Close()
	}
	// Those that have just been failed still get their answer.
	last, cancelLast := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancelLast()
	for _, server := range append(n.others, n.front) {
		if server != nil && server.Shutdown(last) != nil {
			_ = server.Close() // nothing more can be done for its clients
		}
	}
	if n.core != nil {
		err = n.core.Shutdown(ctx)
	}
	for _, listener := range n.listeners {
		_ = listener.Close() // most are closed already
	}
	return err
}
