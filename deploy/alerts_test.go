package deploy

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestPromtoolAcceptsTheRulesAndTheirCases(t *testing.T) {
	run(t, command(t, "promtool", "check", "rules", "--lint-fatal", "prometheus/alerts.yaml"))
	run(t, command(t, "promtool", "test", "rules", "prometheus/alerts_test.yaml"))
}

func TestEveryAlertHasACase(t *testing.T) {
	cases := read(t, "prometheus/alerts_test.yaml")
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(t, "prometheus/alerts.yaml"), -1) {
		if !strings.Contains(cases, "- alertname: "+alert[1]+"\n") {
			t.Errorf("no case makes %s fire", alert[1])
		}
	}
}

// The series of the cases are checked too, since they have the labels that the rules rely on.
func TestTheRulesNameOnlyWhatUdgateExports(t *testing.T) {
	h := newHost(t)
	h.write(configuration, h.move(`
udr:
  applications: {hss: {access: [{subtree: "dc=udr", allow: [read, subscribe]}]}}
  front_ends: [{id: hss-1, application: hss, password: secret, notify_url: "http://127.0.0.1:9000/"}]`))
	serve(t, h.udgate("serve", "--config", configuration, "--data=/var/lib/udgate", "--listen=:8080", "--ldap-listen=:3389", "--admin-listen=:9464"))
	waitForOK(t, "http://"+h.port("9464")+"/readyz")
	provision(t, h.admin())
	subscribe(t, h.admin().As("hss-1", "secret"), "hss-1")
	h.admin().Do(dt.Modify(people, "replace", "description", "changed")).Want(t, http.StatusOK, "success")

	var exported string
	testenv.Eventually(t, "the notification that nobody takes is counted", func() bool {
		_, exported = get("http://" + h.port("9464") + "/metrics")
		return regexp.MustCompile(`notifications_pending\{.*\} 1\n`).MatchString(exported)
	})
	selectors, labels := regexp.MustCompile(`(udgate_\w+)(\{.*?\})?`), regexp.MustCompile(`(\w+)=~?"`)
	for _, selector := range selectors.FindAllStringSubmatch(read(t, "prometheus/alerts.yaml")+read(t, "prometheus/alerts_test.yaml"), -1) {
		series := regexp.MustCompile(`(?m)^` + selector[1] + `[{ ].*`).FindString(exported)
		if series == "" {
			t.Errorf("udgate exports no %s", selector[1])
		}
		for _, label := range labels.FindAllStringSubmatch(selector[2], -1) {
			// Prometheus adds instance.
			if label[1] != "instance" && !strings.Contains(series, label[1]+`="`) {
				t.Errorf("%s has no label %s", selector[1], label[1])
			}
		}
	}
}
