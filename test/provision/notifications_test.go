package provision

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestSubscriptionsAndParkedNotificationsInBulk(t *testing.T) {
	var mended atomic.Bool
	var delivered atomic.Int32
	frontEnd := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if mended.Load() {
			delivered.Add(1)
		} else {
			w.WriteHeader(http.StatusBadRequest)
		}
	}))
	defer frontEnd.Close()
	s := onCore(t, fmt.Sprintf(`
  notifications: {max_refusals: 1}
  applications: {hss: {access: [{subtree: "dc=udr", allow: [read, subscribe]}]}}
  front_ends:
    - {id: hss-1, application: hss, password: %s, notify_url: %q}
    - {id: hss-2, application: hss, password: %[1]s, notify_url: %[2]q}
  subscriptions: [{front_end: hss-2, object_class: udrSubscriber}]`, testenv.AdminPassword, frontEnd.URL))
	const many = 520 // more than one step lists
	var requested string
	for n := 1; n <= many; n++ {
		requested += `<requestedData DN="` + root(n) + `"><notificationCondition>add</notificationCondition></requestedData>`
	}
	s.soap.As("hss-1", testenv.AdminPassword).Post(dt.Envelope(`<CorrelationHeader xmlns="urn:headerblock"><msgId>1</msgId></CorrelationHeader>`,
		`<subscription xmlns="http://www.3gpp.org/udc/subscription"><frontEndID>hss-1</frontEndID><serviceName>a&#9;b</serviceName>`+requested+`</subscription>`)).Want(t, 200)
	count := func(line string) int { return strings.Count(s.run(line+" --json").ends(0).stdout, "\n") }

	s.load(sims(many)).ends(0)
	testenv.Eventually(t, "all are parked", func() bool { return count("notifications") == 2*many })
	s.run("notifications backlog").ends(0, "fe:hss-1     0        520")
	same(t, []int{many, 2, 0, 0}, []int{count("notifications --destination hss-2"), count("notifications --dn " + imsi(7)), count("notifications --older-than 1h"), count("notifications --reason teapot")})

	s.as("hss-1").run("notifications discard --all").ends(2, "only admin")
	s.run("notifications discard").ends(1, "--all")
	s.run("notifications discard --destination= --reason 400").ends(1, "--destination is empty")
	s.run("notifications discard --destination fe:hss-2 --reason 400").ends(0, "discarded 520 notifications")
	mended.Store(true)
	first := strings.Fields(strings.Split(s.run("notifications").stdout, "\n")[1])[0]
	s.run("notifications resend 999999 "+first).ends(2, "queued again 1 notification", "1 of those")
	s.run("notifications resend --all").ends(0, "queued again 519")
	testenv.Eventually(t, "all are delivered", func() bool { return delivered.Load() == many })

	same(t, []int{many + 1, many, 1}, []int{count("subscriptions"), count("subscriptions --front-end HSS-1"), count("subscriptions --class udrSubscriber")})
	s.run("subscriptions --dn "+imsi(7)).ends(0, "hss-1      a b      "+root(7))
	s.run("subscriptions end --dn "+imsi(7)).ends(0, "ended 1 subscription")
	s.run("subscriptions end --all").ends(0, "ended 519 subscriptions")
	s.run("subscriptions").ends(0, "config-")
	onSlapd(t).run("subscriptions").ends(1, "not udgate's core")
}
