package udrcore_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/testkit/fakefe"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore"
)

// network is the demo with front ends that can be notified. hss-1 and hss-2 are
// the cluster east; hss-3 has none. Each has its ID as its password.
type network struct {
	*server
	config  udrcore.Config
	metrics *prometheus.Registry
	fe      map[string]*fakefe.FrontEnd
	c       *client // the administrator's
}

func newNetwork(t *testing.T, adjust ...func(*udrcore.Config)) *network {
	n := &network{fe: map[string]*fakefe.FrontEnd{}}
	n.config = stored(t, udrcore.Config{Demo: true, AdminPassword: testenv.AdminPassword})
	allowing(udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight})(&n.config)
	for i, cluster := range []string{"east", "east", ""} {
		id := fmt.Sprint("hss-", i+1)
		n.fe[id] = fakefe.Start(t)
		n.config.FrontEnds = append(n.config.FrontEnds, udrcore.FrontEnd{ID: id, Application: "hss", Cluster: cluster, Password: id, NotifyURL: n.fe[id].URL})
	}
	for _, change := range adjust {
		change(&n.config)
	}
	n.open(t)
	return n
}

func allowing(rules ...udrcore.AccessRule) func(*udrcore.Config) {
	return func(c *udrcore.Config) { c.Applications = map[string]udrcore.Application{"hss": {Access: rules}} }
}

func (n *network) open(t testing.TB) {
	n.metrics = prometheus.NewRegistry()
	n.config.Metrics = n.metrics
	n.server = serve(t, n.config)
	n.c = n.admin()
}

func (n *network) restart() {
	n.stop()
	n.open(n.t)
}

func (n *network) reload(change func(*udrcore.Config)) {
	change(&n.config)
	testenv.Must(n.t, n.Reload(n.t.Context(), n.config))
}

func (n *network) post(name, password, message string) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(http.MethodPost, "/ud", strings.NewReader(message)), httptest.NewRecorder()
	if name != "" {
		request.SetBasicAuth(name, password)
	}
	n.SubscribeHandler().ServeHTTP(answer, request)
	return answer
}

// to asks for the given conditions, or else for all.
func to(dn, class string, conditions ...annexa.Operation) annexa.RequestedData {
	if conditions == nil {
		conditions = []annexa.Operation{annexa.Add, annexa.Modify, annexa.Delete}
	}
	return annexa.RequestedData{DN: dn, ObjectClass: class, Conditions: conditions}
}

func subscribing(frontEnd string, requested ...annexa.RequestedData) annexa.Subscribe {
	return annexa.Subscribe{FrontEndID: frontEnd, Requested: requested}
}

func soapOf(s annexa.Subscribe) string { return string(annexa.Request(soap.V12, "", 1, &s)) }

func (n *network) sendAs(caller string, s annexa.Subscribe) {
	n.t.Helper()
	if answer := n.post(caller, caller, soapOf(s)); answer.Code != http.StatusOK {
		n.t.Fatalf("Subscribe: %d %s", answer.Code, answer.Body)
	}
}

func (n *network) subscribe(frontEnd string, requested ...annexa.RequestedData) {
	n.t.Helper()
	n.sendAs(frontEnd, subscribing(frontEnd, requested...))
}

func (n *network) subscriptions() []udrcore.StoredSubscription {
	all, err := n.Subscriptions(n.t.Context(), "", 100)
	testenv.Must(n.t, err)
	return all
}

func (n *network) backlog(destination string) udrcore.Backlog {
	all, err := n.Backlogs(n.t.Context())
	testenv.Must(n.t, err)
	if i := slices.IndexFunc(all, func(b udrcore.Backlog) bool { return b.Destination == destination }); i >= 0 {
		return all[i]
	}
	return udrcore.Backlog{}
}

// drained waits until nothing is pending. A notification is stored by its commit,
// so what has not arrived by then never will.
func (n *network) drained() {
	n.t.Helper()
	testenv.Eventually(n.t, "nothing is pending", func() bool {
		all, err := n.Backlogs(n.t.Context())
		return err == nil && !slices.ContainsFunc(all, func(b udrcore.Backlog) bool { return b.Pending > 0 })
	})
}

// told checks all that a front end has been sent since the last look.
func (n *network) told(frontEnd string, want ...string) {
	n.t.Helper()
	n.drained()
	equal(n.t, "notified to "+frontEnd, digests(n.fe[frontEnd].Take()), want)
}

// digests gives each Notify as one line, without the objects that are context.
func digests(all []fakefe.Notify) (lines []string) {
	for _, n := range all {
		var objects []string
		for _, o := range n.Objects {
			text := fmt.Sprint(o.Operation, " ", o.DN)
			for _, a := range o.Attributes {
				if o.Operation == annexa.Modify && a.Modification != annexa.None {
					text += fmt.Sprintf(" %s:%v>%v", a.Name, a.Before, a.After)
				}
			}
			if o.Operation != annexa.None {
				objects = append(objects, text)
			}
		}
		lines = append(lines, strings.Join(objects, "; "))
	}
	return lines
}

// metric returns a gauge or a counter, chosen by the value of its one label if any.
func (n *network) metric(name, label string) float64 {
	families, err := n.metrics.Gather()
	testenv.Must(n.t, err)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			if family.GetName() == "udgate_udr_"+name && (label == "" || m.GetLabel()[0].GetValue() == label) {
				return m.GetGauge().GetValue() + m.GetCounter().GetValue()
			}
		}
	}
	n.t.Fatalf("no metric %s for %q", name, label)
	return 0
}
