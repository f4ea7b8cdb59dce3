// Package httppost posts the messages of Ud that may be repeated, Subscribe and
// Notify, to the one URL that was configured for them.
package httppost

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"time"
)

const dialTimeout = 3 * time.Second

// NewClient returns a client that reaches only the URL it is given: it follows no
// redirect, and uses no proxy from the environment. It keeps up to idle
// connections to each host, and changes no body.
func NewClient(config *tls.Config, timeout time.Duration, idle int) *http.Client {
	return &http.Client{
		Timeout:       timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			DialContext:         (&net.Dialer{Timeout: dialTimeout}).DialContext,
			TLSClientConfig:     config,
			TLSHandshakeTimeout: timeout,
			DisableCompression:  true,
			MaxIdleConnsPerHost: idle,
			IdleConnTimeout:     time.Minute,
		},
	}
}

// NewRequest returns a POST that net/http sends again when a kept connection
// turns out to be closed.
func NewRequest(ctx context.Context, url string, body io.Reader) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, body)
	if err != nil {
		return nil, err
	}
	request.Header["Idempotency-Key"] = nil // it has that effect, and is not sent while it is nil
	return request, nil
}
