package udrcore_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

// shared serves the demo to admin and to one other front end.
func shared(t *testing.T, limits udrcore.Limits, metrics prometheus.Registerer) (s *server, other func() *client) {
	s = serve(t, udrcore.Config{
		Demo: true, Limits: limits, Metrics: metrics,
		Applications: map[string]udrcore.Application{"all": {Access: []udrcore.AccessRule{{Subtree: "dc=udr", Allow: []string{"read", "modify"}}}}},
		FrontEnds:    []udrcore.FrontEnd{{ID: "other", Application: "all", Password: "secret"}},
	})
	return s, func() *client { return s.as("other", "secret") }
}

func TestOneFrontEndCannotTakeEveryTransaction(t *testing.T) {
	s, other := shared(t, udrcore.Limits{MaxTransactions: 16, TransactionTimeout: time.Hour}, nil)
	c := s.admin()
	for range 16 {
		c.begin()
	}
	c.want(ldapwire.Busy, startTxn, actingFor("u:other"))
	equal(t, "the other's commit", other().transact(replace(auth1, "sqn", "1")).Code, ldapwire.Success)
}

func TestOneFrontEndCannotTakeEveryConnection(t *testing.T) {
	s, other := shared(t, udrcore.Limits{MaxConnections: 16}, nil)
	var bound []*client
	for range 16 {
		bound = append(bound, s.admin())
	}
	oldest := dial(t, s.addr)
	contains(t, oldest.want(ldapwire.Busy, bind("admin", testenv.AdminPassword)).Diagnostic, "max_connections")
	for range 20 {
		dial(t, s.addr)
	}
	oldest.disconnected(ldapwire.Busy, "max_connections")
	other().ok(read(auth1))
	for _, c := range bound {
		c.ok(whoAmI)
	}
}

func TestTheUpdatesOfOpenTransactionsAreBounded(t *testing.T) {
	testenv.Slow(t)
	s, other := shared(t, udrcore.Limits{TransactionTimeout: time.Hour}, nil)
	c, large := s.admin(), replace(auth1, "authKey", strings.Repeat("k", 8<<20))
	var open []ldapwire.Control
	for code := ldapwire.Success; code != ldapwire.Busy; {
		if len(open) == 40 {
			t.Fatal("the core holds 320 MiB for one front end")
		}
		open = append(open, c.begin())
		code = c.do(large, open[len(open)-1]).Code
	}
	equal(t, "the other's commit", other().transact(replace(auth1, "authKey", strings.Repeat("k", 1<<20))).Code, ldapwire.Success)
	c.ok(endTxn(open[0], false))
	c.ok(large, c.begin())
}

func TestOneFrontEndsRunningOperationsAreBounded(t *testing.T) {
	metrics := prometheus.NewRegistry()
	s, other := shared(t, udrcore.Limits{}, metrics)
	first, _ := stalled(s, 0)
	defer first.conn.Close()
	for range 9 {
		c := s.admin()
		defer c.conn.Close()
		for range 250 {
			c.send(search("dc=udr", "(userPassword=*)"))
		}
	}
	testenv.Eventually(t, "its share is full", func() bool {
		scraped := httptest.NewRecorder()
		promhttp.HandlerFor(metrics, promhttp.HandlerOpts{}).ServeHTTP(scraped, httptest.NewRequest(http.MethodGet, "/", nil))
		return strings.Contains(scraped.Body.String(), `udgate_udr_share_used{caller="admin",resource="operations"} 2048`)
	})

	for _, c := range []*client{other(), s.admin()} {
		for range 200 {
			c.send(read(auth1))
		}
		_, entries := c.outcomes(200)
		equal(t, "entries", entries, 200)
	}
}

func TestOneFrontEndCannotTakeEverySubscription(t *testing.T) {
	for _, limit := range []int{40, 3000} { // counted, and estimated
		n := newNetwork(t, func(c *udrcore.Config) { c.Limits.MaxSubscriptions = limit })
		some := func(first, count int) (requested []annexa.RequestedData) {
			for i := range count {
				requested = append(requested, to(fmt.Sprintf("imsi=%d,%s", first+i, subscribers), ""))
			}
			return requested
		}
		for first := 0; first < limit; first += limit / 4 {
			n.subscribe("hss-1", some(first, limit/4)...)
		}
		refused := n.post("hss-1", "hss-1", soapOf(subscribing("hss-1", some(limit, 1)...)))
		equal(t, "one too many", refused.Code, http.StatusForbidden)
		contains(t, refused.Body.String(), "max_subscriptions")
		n.subscribe("hss-1", some(0, 10)...) // a renewal

		n.restart()
		equal(t, "after a restart", n.post("hss-1", "hss-1", soapOf(subscribing("hss-1", some(limit, 1)...))).Code, http.StatusForbidden)
		ending := subscribing("hss-1", some(0, 1)...)
		ending.Unsubscribe = true
		n.sendAs("hss-1", ending)
		n.subscribe("hss-1", some(limit, 1)...)
		n.subscribe("hss-3", some(0, 2)...)
	}
}

func TestSubscribesThatRunAtOnceKeepToTheShare(t *testing.T) {
	const limit = 8
	n := newNetwork(t, func(c *udrcore.Config) { c.Limits.MaxSubscriptions = limit })
	var requests sync.WaitGroup
	for i := range 10 * limit {
		requests.Go(func() {
			n.post("hss-1", "hss-1", soapOf(subscribing("hss-1", to(fmt.Sprintf("imsi=%d,%s", i, subscribers), ""))))
		})
	}
	requests.Wait()
	equal(t, "stored", len(n.subscriptions()), limit)
}
