package node

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"syscall"

	"go.uber.org/zap"
)

// listen opens the address of a flag, under TLS unless config is nil. The node
// closes it, should it never be served.
func (n *node) listen(flag, addr string, config *tls.Config) (net.Listener, error) {
	listener, err := net.Listen("tcp", addr)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("%s is in use: stop what listens there, or choose another address with --%s", addr, flag)
	case err != nil:
		return nil, fmt.Errorf("--%s takes an address of this host, such as 127.0.0.1:8080: %w", flag, err)
	}
	n.listeners = append(n.listeners, listener)
	if config != nil {
		return tls.NewListener(listener, config), nil
	}
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		n.log.Warn("listening beyond loopback without TLS: passwords cross the network in the clear, unless IPsec protects it as TS 29.335 clause 8 expects",
			zap.String("flag", "--"+flag), zap.String("address", addr))
	}
	return listener, nil
}

// localAddr returns the address at which this host reaches a listener.
func localAddr(listener net.Listener) string {
	addr := listener.Addr().(*net.TCPAddr)
	if addr.IP.IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", strconv.Itoa(addr.Port))
	}
	return addr.String()
}
