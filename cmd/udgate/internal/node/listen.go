package node

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"syscall"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/quota"
)

// listen opens the address of a flag, under TLS unless config is nil. The node
// closes it, should it never be served.
func (n *node) listen(flag, addr string, config *tls.Config) (net.Listener, error) {
	listener, err := n.listenTCP(flag, addr)
	if err != nil {
		return nil, err
	}
	return n.secure(flag, listener, config), nil
}

// listenForSOAP is listen for --listen, whose connections the front ends share.
func (n *node) listenForSOAP(config *tls.Config) (net.Listener, error) {
	const defaultConnections = 2048
	s := n.settings
	listener, err := n.listenTCP("listen", s.Listen)
	if err != nil {
		return nil, err
	}
	fair := newFairListener(listener, config != nil, cmp.Or(s.MaxConnections, max(defaultConnections, s.Gateway.Limits.IdentityRequests)))
	n.metrics.MustRegister(quota.Metrics("udgate_http", fair.places.Usage, fair.headers.Usage))
	return n.secure("listen", fair, config), nil
}

func (n *node) listenTCP(flag, addr string) (net.Listener, error) {
	listener, err := net.Listen("tcp", addr)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("%s is in use: stop what listens there, or choose another address with --%s", addr, flag)
	case err != nil:
		return nil, fmt.Errorf("--%s takes an address of this host, such as 127.0.0.1:8080: %w", flag, err)
	}
	n.listeners = append(n.listeners, listener)
	return listener, nil
}

func (n *node) secure(flag string, listener net.Listener, config *tls.Config) net.Listener {
	if config != nil {
		return tls.NewListener(listener, config)
	}
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		n.log.Warn("listening beyond loopback without TLS: passwords cross the network in the clear, unless IPsec protects it as TS 29.335 clause 8 expects",
			zap.String("flag", "--"+flag), zap.Stringer("address", listener.Addr()))
	}
	return listener
}

// localAddr returns the address at which this host reaches a listener.
func localAddr(listener net.Listener) string {
	addr := listener.Addr().(*net.TCPAddr)
	if addr.IP.IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", strconv.Itoa(addr.Port))
	}
	return addr.String()
}
