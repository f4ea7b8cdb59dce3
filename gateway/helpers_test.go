package gateway_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/goleak"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m)
}

// A rig is a gateway in front of a scripted LDAP server, and its client.
type rig struct {
	dt.Client
	t       *testing.T
	ldap    *fakeldap.Server
	gateway *gateway.Gateway
	http    *httptest.Server
	metrics *prometheus.Registry
}

func newRig(t *testing.T, config gateway.Config, handler fakeldap.Handler) rig {
	t.Helper()
	r := rig{t: t, ldap: fakeldap.Start(t, handler)}
	config.Pool.Upstreams = append([]string{r.ldap.URL}, config.Pool.Upstreams...)
	if config.Metrics == nil {
		r.metrics = prometheus.NewPedanticRegistry()
		config.Metrics = r.metrics
	}
	var err error
	r.gateway, err = gateway.New(config)
	testenv.Must(t, err)
	r.http = httptest.NewServer(r.gateway)
	t.Cleanup(func() {
		r.gateway.Close()
		r.http.Close()
	})
	r.Client = dt.New(t, r.http.URL+"/ud", "cn=fe", "secret")
	return r
}

func limited(limits gateway.Limits) gateway.Config {
	return gateway.Config{Limits: limits}
}

// arrived waits until n operations have reached the server, and returns them.
func (r rig) arrived(n int) []*fakeldap.Request {
	r.t.Helper()
	testenv.Eventually(r.t, fmt.Sprint(n, " operations have arrived"), func() bool { return len(r.ldap.Operations()) >= n })
	return r.ldap.Operations()
}

func (r rig) scrape() string {
	scraped := httptest.NewRecorder()
	promhttp.HandlerFor(r.metrics, promhttp.HandlerOpts{}).ServeHTTP(scraped, httptest.NewRequest(http.MethodGet, "/", nil))
	return scraped.Body.String()
}

// metric returns the value of a series, or 0 if there is none.
func (r rig) metric(series string) int {
	_, rest, _ := strings.Cut(r.scrape(), "\n"+series+" ")
	var value float64
	_, _ = fmt.Sscan(rest, &value)
	return int(value)
}

// awaitMetric waits for a series to have a value, as a line of a scrape gives them.
func (r rig) awaitMetric(line string) {
	r.t.Helper()
	testenv.Eventually(r.t, line, func() bool { return strings.Contains(r.scrape(), "\n"+line+"\n") })
}

// nothingArrived makes sure, with a later request, that no operation was sent.
func (r rig) nothingArrived() {
	r.t.Helper()
	r.ldap.Handle(nil)
	r.As("cn=marker", "secret").At("/ud").Do(dt.WhoAmI).Want(r.t, 200, "success")
	same(r.t, 1, len(r.ldap.Operations()))
}

func target(r *fakeldap.Request) string {
	switch op := r.Op.(type) {
	case *ldapwire.SearchRequest:
		return op.BaseDN
	case *ldapwire.DeleteRequest:
		return op.DN
	}
	return ""
}

// byDN answers as a search's or a delete's DN says: "stall", "hangup",
// "code=32", or "entries=5" and then one of those after a comma.
var byDN = fakeldap.OnOperations(func(r *fakeldap.Request) {
	for step := range strings.SplitSeq(target(r), ",") {
		var n int
		if _, err := fmt.Sscanf(step, "entries=%d", &n); err == nil {
			sendEntries(r, n)
		} else if _, err := fmt.Sscanf(step, "code=%d", &n); err == nil {
			r.Answer(ldapwire.ResultCode(n))
			return
		} else if step == "hangup" {
			r.Conn.Close()
			return
		} else if step == "stall" {
			return
		}
	}
	fakeldap.Succeed(r)
})

// sendEntries sends entries that are about 1 KiB each in DSML.
func sendEntries(r *fakeldap.Request, n int) (sent int) {
	for sent < n && r.Send(&ldapwire.SearchResultEntry{DN: fmt.Sprint("cn=", sent), Attributes: filler}) {
		sent++
	}
	return sent
}

var filler = []ldapwire.Attribute{{Type: "description", Values: []string{strings.Repeat("x", 920)}}}

func same(t *testing.T, want, got any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}
