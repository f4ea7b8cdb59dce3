// Package dsmltest is the tests' SOAP client. Every reply that it gets is held
// to the schemas when the test ends.
package dsmltest

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A Client posts to one route as one identity. Its methods return changed copies.
type Client struct {
	URL            string
	Name, Password string // no credentials are sent if both are empty
	HTTP           *http.Client

	t       testing.TB
	header  http.Header
	blocks  string
	replies *replies
}

type replies struct {
	sync.Mutex
	bodies [][]byte
}

// mostValidated bounds the replies that a test with many requests shows to xmllint.
const mostValidated = 200

// New returns a client for the route at url.
func New(t testing.TB, url, name, password string) Client {
	transport := &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 64}
	c := Client{URL: url, Name: name, Password: password, HTTP: &http.Client{Transport: transport},
		t: t, header: http.Header{"Content-Type": {"text/xml"}}, replies: &replies{}}
	t.Cleanup(func() {
		transport.CloseIdleConnections()
		if _, err := exec.LookPath("xmllint"); err != nil && os.Getenv("CI") != "true" {
			t.Log("the replies were not validated: xmllint is not installed")
			return
		}
		testenv.RequireValid(t, c.replies.bodies...)
	})
	return c
}

// As changes the identity.
func (c Client) As(name, password string) Client {
	c.Name, c.Password = name, password
	return c
}

// At changes the route.
func (c Client) At(path string) Client {
	c.URL = strings.Join(strings.SplitN(c.URL, "/", 4)[:3], "/") + path
	return c
}

// WithHeader sets an HTTP header, or with an empty value removes it.
func (c Client) WithHeader(name, value string) Client {
	c.header = c.header.Clone()
	if c.header.Set(name, value); value == "" {
		c.header.Del(name)
	}
	return c
}

// WithBlocks sets the SOAP header blocks. The envelope's prefix is "e".
func (c Client) WithBlocks(blocks string) Client {
	c.blocks = blocks
	return c
}

// A Reply is an HTTP response, and what its body says.
type Reply struct {
	dsmlreply.Reply
	Status     int
	HTTPHeader http.Header
	Body       string
}

// Batch posts requests in a batchRequest with the given attributes.
func (c Client) Batch(attributes string, requests ...string) Reply {
	c.t.Helper()
	return c.Post(Envelope(c.blocks, Batch(attributes, requests...)))
}

// Do posts requests in a plain batchRequest.
func (c Client) Do(requests ...string) Reply {
	c.t.Helper()
	return c.Batch("", requests...)
}

// Go runs Batch in the background.
func (c Client) Go(attributes string, requests ...string) <-chan Reply {
	done := make(chan Reply, 1)
	go func() { done <- c.Batch(attributes, requests...) }()
	return done
}

// Post posts a body as it is. It may be called from any goroutine: a reply that
// cannot be read fails the test, and has the status 0.
func (c Client) Post(body string) Reply {
	c.t.Helper()
	response, err := c.Send(context.Background(), strings.NewReader(body))
	if err != nil {
		c.t.Error(err)
		return Reply{}
	}
	defer response.Body.Close()
	return c.Read(response, response.Body)
}

// Send posts a body, and leaves the response to the caller.
func (c Client) Send(ctx context.Context, body io.Reader) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.URL, body)
	if err != nil {
		return nil, err
	}
	request.Header = c.header.Clone()
	request.Host = cmp.Or(c.header.Get("Host"), request.Host)
	if c.Name != "" || c.Password != "" {
		request.SetBasicAuth(c.Name, c.Password)
	}
	return c.HTTP.Do(request)
}

// Read reads the body of a response.
func (c Client) Read(response *http.Response, source io.Reader) Reply {
	c.t.Helper()
	body, err := io.ReadAll(source)
	reply := Reply{Status: response.StatusCode, HTTPHeader: response.Header, Body: string(body)}
	if err == nil {
		reply.Reply, err = dsmlreply.Parse(body)
	}
	if err != nil {
		c.t.Errorf("status %d: %v\n%.1000s", response.StatusCode, err, body)
		return Reply{}
	}
	c.replies.Lock()
	defer c.replies.Unlock()
	if len(c.replies.bodies) < mostValidated {
		c.replies.bodies = append(c.replies.bodies, body)
	}
	return reply
}

// Outcomes sums up the responses, or the Fault: "success", "noSuchObject",
// "!notAttempted" for an errorResponse, or "Fault:Client".
func (r Reply) Outcomes() []string {
	if r.FaultCode != "" {
		return []string{"Fault:" + r.FaultCode}
	}
	var outcomes []string
	for _, response := range r.Responses {
		if response.ErrorType != "" {
			outcomes = append(outcomes, "!"+response.ErrorType)
		} else {
			outcomes = append(outcomes, response.Code.String())
		}
	}
	return outcomes
}

// Want ends the test unless the reply has this status and these Outcomes.
func (r Reply) Want(t testing.TB, status int, outcomes ...string) Reply {
	t.Helper()
	if got := r.Outcomes(); r.Status != status || !slices.Equal(got, outcomes) {
		t.Fatalf("got %d %.300v, want %d %.300v\n%.1500s", r.Status, strings.Join(got, " "), status, strings.Join(outcomes, " "), r.Body)
	}
	return r
}

// Says fails the test unless the body contains each text.
func (r Reply) Says(t testing.TB, texts ...string) Reply {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(r.Body, text) {
			t.Errorf("the reply does not say %q:\n%.1500s", text, r.Body)
		}
	}
	return r
}

// Values returns an attribute's values in all the entries of the last response.
func (r Reply) Values(attribute string) (values []string) {
	for _, entry := range r.Responses[len(r.Responses)-1].Entries {
		for _, a := range entry.Attributes {
			if strings.EqualFold(a.Type, attribute) {
				values = append(values, a.Values...)
			}
		}
	}
	return values
}
