package main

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

func (s *settings) checkAddresses() error {
	for flag, addr := range map[string]string{"listen": s.Listen, "ldap-listen": s.LDAPListen, "ldaps-listen": s.LDAPSListen, "admin-listen": s.AdminListen} {
		optional := flag == "ldaps-listen" || flag == "admin-listen"
		_, port, _ := net.SplitHostPort(addr) // with an error there is no port
		if _, err := strconv.ParseUint(port, 10, 16); err != nil && (addr != "" || !optional) {
			return fmt.Errorf("--%s is %q, and must be a host and a port, such as 127.0.0.1:8080 or :8080", flag, addr)
		}
	}
	return nil
}

// localAddr returns the address at which this host reaches a listener.
func localAddr(listener net.Listener) string {
	addr := listener.Addr().(*net.TCPAddr)
	if addr.IP.IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", strconv.Itoa(addr.Port))
	}
	return addr.String()
}
