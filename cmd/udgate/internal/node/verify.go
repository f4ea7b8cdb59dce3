package node

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http"
	"sync/atomic"
)

// A connection outlasts a reload, and its client's certificate was verified only
// in its handshake. So the certificate is verified again, once for each reload.

type verifiedKey struct{}

// withVerification gives a TLS connection a place to note the configuration under
// which its client was last accepted.
func withVerification(ctx context.Context, conn net.Conn) context.Context {
	if _, secured := conn.(*tls.Conn); !secured {
		return ctx
	}
	return context.WithValue(ctx, verifiedKey{}, new(atomic.Pointer[tls.Config]))
}

// verifyAgain keeps a client from using a certificate that a handshake would now
// refuse. Its connection ends with the request.
func (c *certificates) verifyAgain(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		verified, _ := r.Context().Value(verifiedKey{}).(*atomic.Pointer[tls.Config])
		config := c.server.Load()
		switch {
		case verified == nil || verified.Load() == config:
		case accepts(config, r.TLS.PeerCertificates):
			verified.Store(config)
		case config.ClientAuth == tls.RequireAndVerifyClientCert:
			w.Header().Set("Connection", "close")
			http.Error(w, "this connection has no client certificate that is still accepted", http.StatusForbidden)
			return
		default:
			w.Header().Set("Connection", "close")
			state := *r.TLS
			state.VerifiedChains = nil
			r = r.WithContext(r.Context()) // a copy
			r.TLS = &state
		}
		next.ServeHTTP(w, r)
	})
}

func accepts(config *tls.Config, chain []*x509.Certificate) bool {
	if len(chain) == 0 {
		return config.ClientAuth != tls.RequireAndVerifyClientCert
	}
	if config.ClientCAs == nil { // which Verify would take for the system's
		return false
	}
	options := x509.VerifyOptions{Roots: config.ClientCAs, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	_, err := chain[0].Verify(options)
	return err == nil
}
