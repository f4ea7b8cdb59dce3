package node

import (
	"cmp"
	"crypto/tls"
	"sync/atomic"

	"github.com/udgate/udgate/cmd/udgate/internal/settings"
)

// certificates hands out configurations whose certificates a reload replaces,
// for the connections that are made from then on.
type certificates struct {
	server, client atomic.Pointer[tls.Config]
}

func (c *certificates) load(s *settings.Settings) error {
	server, serverErr := s.TLS.Load()
	client, clientErr := s.ClientTLS.Load()
	if err := cmp.Or(serverErr, clientErr); err != nil {
		return err
	}
	c.server.Store(server)
	c.client.Store(client)
	return nil
}

// forServing returns nil if TLS is not configured.
func (c *certificates) forServing() *tls.Config {
	if c.server.Load() == nil {
		return nil
	}
	return &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return c.server.Load(), nil }}
}

// forConnecting keeps the authorities that it trusted at the start.
func (c *certificates) forConnecting() *tls.Config {
	config := c.client.Load().Clone()
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		if own := c.client.Load().Certificates; len(own) > 0 {
			return &own[0], nil
		}
		return &tls.Certificate{}, nil
	}
	return config
}
