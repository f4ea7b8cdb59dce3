package node

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/udgate/udgate/cmd/udgate/internal/inprocess"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/settings"
	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/udrcore"
)

// A node is one running udgate process: its parts, and where they listen.
type node struct {
	role     settings.Role
	version  string
	source   *settings.Source
	settings *settings.Settings // as they were at the start
	files    settings.Fingerprints

	log           *zap.Logger
	level         zap.AtomicLevel
	accessLog     *accessLog
	metrics       *prometheus.Registry
	reloaded      prometheus.Gauge
	certificates  certificates
	adminPassword atomic.Pointer[string]
	plans         atomic.Pointer[plan.File]

	core    *udrcore.Core    // nil in a gateway
	gateway *gateway.Gateway // nil in a UDR

	listeners         []net.Listener
	ldapListeners     []net.Listener // those of them that serve LDAP
	draining          atomic.Bool
	soap, ldap, admin net.Listener
	subscribeURL      string         // where the gateway finds the UDR
	front             *http.Server   // on --listen
	others            []*http.Server // stopped after it
	failed            chan error
}

// Run serves until ctx ends or a listener fails, and then drains. The demo's
// first steps are printed to out.
func Run(ctx context.Context, src *settings.Source, version string, out io.Writer) (err error) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	n, err := newNode(src, version)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, n.stop()) }()
	if err := n.start(ctx); err != nil {
		return err
	}
	if n.settings.Demo && n.role.Core {
		n.printDemo(out)
	}
	for {
		select {
		case <-hangups:
			n.reload(ctx)
		case <-ctx.Done():
			n.log.Info("draining", zap.Duration("shutdown_timeout", n.settings.ShutdownTimeout))
			return nil
		case err := <-n.failed:
			return err
		}
	}
}

func newNode(src *settings.Source, version string) (n *node, err error) {
	n = &node{role: src.Role, source: src, version: version, failed: make(chan error, 8)}
	if n.settings, err = src.Load(); err != nil {
		return nil, err
	}
	n.files = n.settings.Fingerprints()
	if err := n.settings.Check(n.role); err != nil {
		return nil, err
	}
	if err := n.certificates.load(n.settings); err != nil {
		return nil, err
	}
	if n.log, n.level, err = n.settings.NewLogger(); err != nil {
		return nil, err
	}
	if unknown := settings.UnknownVariables(); unknown != nil {
		n.log.Warn("these environment variables are not settings of udgate", zap.Strings("variables", unknown))
	}
	tuneCollector(n.settings, n.role)
	n.metrics, n.reloaded = newMetrics(version)
	n.accessLog, err = openAccessLog(n.settings)
	return n, err
}

func (n *node) start(ctx context.Context) (err error) {
	s, serving := n.settings, n.certificates.forServing()
	// Ports come first: one in use is found before the data folder is touched.
	if n.soap, err = n.listenForSOAP(serving); err != nil {
		return err
	}
	if s.AdminListen != "" {
		if n.admin, err = n.listen("admin-listen", s.AdminListen, serving); err != nil {
			return err
		}
	}
	var handler http.Handler
	n.subscribeURL = s.SubscribeURL
	if n.role.Core {
		if err := n.startCore(ctx); err != nil {
			return err
		}
		handler = n.core.SubscribeHandler()
	}
	if n.role.Gateway {
		if err := n.startGateway(); err != nil {
			return err
		}
		handler = n.gateway
	}
	if err := errors.Join(n.loadAdminPassword(s), n.loadPlans(s)); err != nil {
		return err
	}

	n.front = n.serveHTTP(n.soap, n.withHealth(handler))
	fields := []zap.Field{zap.String("version", n.version), zap.String("soap", n.url(n.soap))}
	if n.ldap != nil {
		fields = append(fields, zap.String("ldap", "ldap://"+localAddr(n.ldap)))
	}
	if n.admin != nil {
		n.others = append(n.others, n.serveHTTP(n.admin, n.withHealth(n.adminRoutes())))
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
	n.ldapListeners = []net.Listener{n.ldap}
	if s.LDAPSListen != "" {
		ldaps, err := n.listen("ldaps-listen", s.LDAPSListen, n.certificates.forServing())
		if err != nil {
			return err
		}
		n.ldapListeners = append(n.ldapListeners, ldaps)
	}
	c := s.CoreConfig()
	c.TLS, c.NotifyTLS = n.certificates.forServing(), n.certificates.forConnecting()
	c.Logger, c.AccessLog, c.Metrics = n.log.Named("udr"), n.accessLog.Named("udr"), n.metrics
	if n.core, err = udrcore.Open(ctx, c); err != nil {
		return err
	}
	for _, listener := range n.ldapListeners {
		n.background(func() error { return n.core.ServeLDAP(listener) })
	}
	if n.role.Gateway { // which has --listen, so the core takes Subscribe on a port of its own
		inner, err := n.listen("listen", "127.0.0.1:0", nil)
		if err != nil {
			return err
		}
		n.others, n.subscribeURL = append(n.others, n.serveHTTP(inner, n.core.SubscribeHandler())), "http://"+localAddr(inner)+"/ud"
	}
	return nil
}

func (n *node) startGateway() (err error) {
	c := n.settings.GatewayConfig()
	c.Pool.TLS, c.RelayTLS, c.SubscribeURL = n.certificates.forConnecting(), n.certificates.forConnecting(), n.subscribeURL
	c.Logger, c.AccessLog, c.Metrics = n.log.Named("gateway"), n.accessLog.Named("gateway"), n.metrics
	if n.core != nil {
		c.Pool.Upstreams, c.Pool.StartTLS = []string{"ldap://" + localAddr(n.ldap)}, false
		direct := inprocess.Listen()
		c.Pool.Dial = direct.Dial
		n.background(func() error { return n.core.ServeLDAP(direct) })
	}
	if len(c.Pool.Upstreams) == 0 {
		return errors.New("name the LDAP server with --upstream ldap://HOST:PORT, or run `udgate serve`, which has its own")
	}
	n.gateway, err = gateway.New(c)
	return err
}

func (n *node) background(serve func() error) {
	go func() {
		if err := serve(); err != nil && !n.draining.Load() {
			n.failed <- err
		}
	}()
}
