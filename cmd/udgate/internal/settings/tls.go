package settings

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"os"

	"github.com/spf13/pflag"
)

// ServerTLS protects what udgate serves: HTTPS, LDAPS and StartTLS.
type ServerTLS struct {
	CertificateFile          string `yaml:"certificate_file"`
	KeyFile                  string `yaml:"key_file"`
	ClientCAFile             string `yaml:"client_ca_file"`
	RequireClientCertificate bool   `yaml:"require_client_certificate"`
}

// ClientTLS protects what udgate connects to: upstreams, the UDR's Subscribe
// endpoint, and front ends.
type ClientTLS struct {
	CAFile             string `yaml:"ca_file"`
	CertificateFile    string `yaml:"certificate_file"`
	KeyFile            string `yaml:"key_file"`
	InsecureSkipVerify bool   `yaml:"insecure_skip_verify"`
}

// Load returns nil if TLS is not configured.
func (s ServerTLS) Load() (*tls.Config, error) {
	if s == (ServerTLS{}) {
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

// Load reads the files.
func (c ClientTLS) Load() (config *tls.Config, err error) {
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

// AddFlags defines the flags with which a client command sets c.
func (c *ClientTLS) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&c.CAFile, "ca-file", "", "trust the authorities in this PEM `file`, and not the system's")
	flags.StringVar(&c.CertificateFile, "certificate-file", "", "present the client certificate in this PEM `file`")
	flags.StringVar(&c.KeyFile, "key-file", "", "the PEM `file` with that certificate's key")
}

// HTTPClient follows no redirect, which would turn a POST into a GET.
func (c *ClientTLS) HTTPClient() (*http.Client, error) {
	trust, err := c.Load()
	return &http.Client{
		Transport:     &http.Transport{TLSClientConfig: trust, MaxIdleConnsPerHost: 256},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, err
}
