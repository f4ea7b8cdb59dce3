package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
)

// serverTLS protects what udgate serves: HTTPS, LDAPS and StartTLS.
type serverTLS struct {
	CertificateFile          string `yaml:"certificate_file"`
	KeyFile                  string `yaml:"key_file"`
	ClientCAFile             string `yaml:"client_ca_file"`
	RequireClientCertificate bool   `yaml:"require_client_certificate"`
}

// clientTLS protects what udgate connects to: upstreams, the UDR's Subscribe
// endpoint, and front ends.
type clientTLS struct {
	CAFile             string `yaml:"ca_file"`
	CertificateFile    string `yaml:"certificate_file"`
	KeyFile            string `yaml:"key_file"`
	InsecureSkipVerify bool   `yaml:"insecure_skip_verify"`
}

// load returns nil if TLS is not configured.
func (s serverTLS) load() (*tls.Config, error) {
	if s == (serverTLS{}) {
		return nil, nil
	}
	certificate, err := loadKeyPair("tls", s.CertificateFile, s.KeyFile)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	if s.ClientCAFile == "" {
		if s.RequireClientCertificate {
			return nil, errors.New("tls.require_client_certificate needs tls.client_ca_file")
		}
		return config, nil
	}
	config.ClientAuth = tls.VerifyClientCertIfGiven
	if s.RequireClientCertificate {
		config.ClientAuth = tls.RequireAndVerifyClientCert
	}
	config.ClientCAs, err = loadAuthorities("tls.client_ca_file", s.ClientCAFile)
	return config, err
}

func (c clientTLS) load() (config *tls.Config, err error) {
	config = &tls.Config{MinVersion: tls.VersionTLS12, InsecureSkipVerify: c.InsecureSkipVerify}
	if c.CertificateFile != "" || c.KeyFile != "" {
		certificate, err := loadKeyPair("client_tls", c.CertificateFile, c.KeyFile)
		if err != nil {
			return nil, err
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	if c.CAFile != "" {
		config.RootCAs, err = loadAuthorities("client_tls.ca_file", c.CAFile)
	}
	return config, err
}

// certificates hands out configurations whose certificates a reload replaces,
// for the connections that are made from then on.
type certificates struct {
	server, client atomic.Pointer[tls.Config]
}

func (c *certificates) load(s *settings) error {
	server, serverErr := s.TLS.load()
	client, clientErr := s.ClientTLS.load()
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

func loadKeyPair(section, certificateFile, keyFile string) (tls.Certificate, error) {
	if certificateFile == "" || keyFile == "" {
		return tls.Certificate{}, fmt.Errorf("%s needs both certificate_file and key_file", section)
	}
	certificate, err := tls.LoadX509KeyPair(certificateFile, keyFile)
	if err != nil {
		return certificate, fmt.Errorf("%s: %s and %s must be a PEM certificate and its unencrypted key: %w", section, certificateFile, keyFile, err)
	}
	return certificate, nil
}

func loadAuthorities(key, file string) (*x509.CertPool, error) {
	pem, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	authorities := x509.NewCertPool()
	if !authorities.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s: %s holds no PEM certificate", key, file)
	}
	return authorities, nil
}
