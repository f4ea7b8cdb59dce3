package gateway_test

import (
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestTheAccessLogSaysWhoDidWhatAndNoValues(t *testing.T) {
	core, lines := observer.New(zap.InfoLevel)
	r := newRig(t, gateway.Config{AccessLog: zap.New(core)}, byDN)
	correlated := r.WithBlocks(`<CorrelationHeader xmlns="urn:headerblock"><msgId>7</msgId><connId>2</connId></CorrelationHeader>`)
	correlated.Batch(`requestID="b"`, dt.Read("cn=a"), dt.ID("r", dt.Modify("cn=a", "replace", "sn", "hidden")), dt.Read("code=50"))
	r.As("cn=x", "").At("/dsml").Do(dt.Delete("cn=a"))
	r.http.Close() // waits for the handlers

	var got []map[string]any
	for _, line := range lines.All() {
		fields := line.ContextMap()
		same(t, true, strings.HasPrefix(fields["client"].(string), "127.0.0.1:"))
		delete(fields, "client")
		delete(fields, "took")
		fields["msg"] = line.Message
		got = append(got, fields)
	}
	same(t, []map[string]any{
		{"msg": "modify", "identity": "cn=fe", "dn": "cn=a", "attributes": []any{"sn"}, "result": "success", "batch_id": "b", "request_id": "r", "msg_id": "7", "conn_id": "2"},
		{"msg": "search", "identity": "cn=fe", "dn": "code=50", "result": "insufficientAccessRights", "batch_id": "b", "msg_id": "7", "conn_id": "2"},
		{"msg": "dsml", "identity": "cn=x", "path": "/dsml", "status": int64(401), "result": "authenticationFailed"},
	}, got)
}

func TestMetricsCountByBoundedLabels(t *testing.T) {
	registry := prometheus.NewPedanticRegistry()
	r := newRig(t, gateway.Config{Metrics: registry}, byDN)
	r.Batch(resume, dt.Delete("a"), dt.Delete("code=4096"), dt.Delete("code=4097"), dt.Delete("hangup"), dt.Abandon(1))
	r.WithBlocks(dt.Session("BeginSession", "")).Do()
	r.http.Close()

	testenv.Must(t, testutil.GatherAndCompare(registry, strings.NewReader(`
# HELP udgate_gateway_operations_total Operations that have ended.
# TYPE udgate_gateway_operations_total counter
udgate_gateway_operations_total{operation="abandon",result="noSuchOperation"} 1
udgate_gateway_operations_total{operation="delete",result="connectionClosed"} 1
udgate_gateway_operations_total{operation="delete",result="success"} 1
udgate_gateway_operations_total{operation="delete",result="unknownCode"} 2
# HELP udgate_gateway_requests_total SOAP requests that have been answered.
# TYPE udgate_gateway_requests_total counter
udgate_gateway_requests_total{message="dsml",status="200"} 1
udgate_gateway_requests_total{message="dsml",status="500"} 1
# HELP udgate_pool_sessions LDAP sessions to the upstreams.
# TYPE udgate_pool_sessions gauge
udgate_pool_sessions{state="idle"} 0
udgate_pool_sessions{state="in_use"} 0
udgate_pool_sessions{state="pinned"} 1
`), "udgate_gateway_operations_total", "udgate_gateway_requests_total", "udgate_pool_sessions"))
	problems, err := testutil.GatherAndLint(registry)
	testenv.Must(t, err)
	same(t, 0, len(problems))
}

func TestAReloadThatFailsChangesNothing(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	testenv.Must(t, r.gateway.Reload(gateway.Config{BindTemplate: "uid={user}"}))
	if err := r.gateway.Reload(gateway.Config{BindTemplate: "cn={user}", NotifyFrom: gateway.NotifyFrom{Name: "udr"}}); err == nil {
		t.Error("a bad configuration was taken")
	}
	same(t, "uid=a", boundAs(r.As("a", "p")))
}

func TestAnOutageUnderStatus200IsCounted(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	stock := r.At("/dsml")
	stock.Batch(resume, dt.Delete("code=32"), dt.Delete("code=80")).Want(t, 200, "noSuchObject", "other")
	r.Do(dt.Delete("code=51")).Want(t, 503, "busy")
	r.awaitMetric(`udgate_gateway_requests_total{message="dsml",status="503"} 1`)
	same(t, 0, r.metric("udgate_gateway_masked_failures_total"))

	stock.Do(dt.Delete("code=52")).Want(t, 200, "unavailable")
	r.Do(dt.Subtree("entries=1200,hangup")).Want(t, 200, "unavailable")
	r.ldap.Stop()
	stock.Do(dt.Delete("a")).Want(t, 200, "!couldNotConnect")
	stock.As("cn=new", "secret").Do(dt.Delete("a")).Want(t, 200, "!couldNotConnect")
	r.awaitMetric("udgate_gateway_masked_failures_total 4")
}
