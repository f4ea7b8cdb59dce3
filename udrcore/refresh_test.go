package udrcore_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

func refreshOf(frontEnd string, limit int) manage.Request {
	return manage.Request{Action: manage.RefreshSubscriptions, Filter: manage.Filter{FrontEnd: frontEnd}, Limit: limit}
}

// refresh runs a refresh to its end, and returns how many notifications it has queued.
func (n *network) refresh(request manage.Request) (count int) {
	n.t.Helper()
	testenv.Must(n.t, manage.Step(n.Manage).Each(n.t.Context(), request, func(r manage.Response) bool {
		if request.Limit > 0 && r.Count > request.Limit {
			n.t.Errorf("a step has queued %d", r.Count)
		}
		count += r.Count
		return true
	}))
	return count
}

func TestARefreshSendsWhatIsSubscribedToAndMayBeRead(t *testing.T) {
	n := newNetwork(t, notifyingOn(3, "qci"), withContext(3, "mmeHost"), allowing(udrcore.AccessRule{
		Subtree: "dc=udr", Allow: everyRight, ExceptAttributes: []string{"amf"}, Filter: "(|(imsi=001010000000001)(imsi=001010000000002))",
	}))
	n.subscribe("hss-1", to(subscriber1, ""))
	n.subscribe("hss-3", to("", "udrAuthData"), to(subscribers, "", annexa.Delete), to("imsi=001019999999999,"+subscribers, ""))
	equal(t, "queued", n.refresh(refreshOf("hss-3", 1)), 2)
	n.drained()
	got := n.fe["hss-3"].Take()
	equal(t, "told", sorted(digests(got)), []string{"add " + auth1, "add " + auth2})
	all := string(got[0].Raw) + string(got[1].Raw)
	contains(t, all, "<afterValue>32<", "<currentValue>"+mme1+"<")
	equal(t, "amf is told", strings.Contains(all, `"amf"`), false)
	equal(t, "withheld", n.metric("notification_deliveries_total", "withheld"), 0)
	n.told("hss-1")

	equal(t, "a subscriber is one notification", n.refresh(refreshOf("hss-1", 1)), 1)
	n.drained()
	equal(t, "its entries", len(n.fe["hss-1"].Take()[0].Objects), 5)

	n.reload(notifyingOn(2, "qci"))
	n.subscribe("hss-2", to("profile=auth,"+identity1, "", annexa.Modify))
	n.refresh(refreshOf("hss-2", 0))
	n.told("hss-2", "modify profile=auth,"+identity1+" objectClass:[]>[udrAuthData] profile:[]>[auth] authAlgorithm:[]>[milenage] sqn:[]>[32] authKey:[]>[] authOpc:[]>[] description:[]>[]")
}

// withUnits adds entries that belong to no subscriber, and subscribes hss-3 to them.
func (n *network) withUnits(count int) {
	ops := []ldapwire.Op{addUnit("ou=units,dc=udr")}
	for i := range count - 1 {
		ops = append(ops, addUnit(fmt.Sprintf("ou=%03d,ou=units,dc=udr", i)))
	}
	n.c.transact(ops...)
	n.subscribe("hss-3", to("ou=units,dc=udr", ""))
}

func TestARefreshWaitsForAFrontEndThatIsAwayAndGoesOnAfterARestart(t *testing.T) {
	n := newNetwork(t)
	n.withUnits(130)
	n.fe["hss-3"].Down()
	request := refreshOf("hss-3", 0)
	for _, want := range []int{100, 0} {
		step, err := n.Manage(t.Context(), request)
		testenv.Must(t, err)
		equal(t, "queued", step.Count, want)
		equal(t, "waiting for", step.Waiting, "fe:hss-3")
		request.After = step.Next
	}
	n.c.ok(remove("ou=128,ou=units,dc=udr"))
	n.stop()
	n.fe["hss-3"].Up()
	n.open(t)
	n.drained()
	equal(t, "the rest", n.refresh(request), 29)
	n.drained()
	told := map[string]bool{}
	for _, line := range digests(n.fe["hss-3"].Take()) {
		told[line] = true
	}
	equal(t, "different notifications", len(told), 130)
	equal(t, "the deleted entry is added", told["add ou=128,ou=units,dc=udr"], false)
}

func TestARefreshStopsIfTheFrontEndRefusesIt(t *testing.T) {
	n := newNetwork(t, parkingAtOnce)
	n.withUnits(130)
	n.fe["hss-3"].Answer(refuseAll)
	request := refreshOf("hss-3", 0)
	err := manage.Step(n.Manage).Each(t.Context(), request, func(manage.Response) bool {
		n.drained()
		return true
	})
	contains(t, fmt.Sprint(err), "100 notifications for fe:hss-3 have been parked", "HTTP status 400")

	request.After = "nonsense"
	_, err = n.Manage(t.Context(), request)
	contains(t, fmt.Sprint(err), "position")
	n.reload(func(c *udrcore.Config) { c.FrontEnds[2].NotifyURL = "" })
	_, err = n.Manage(t.Context(), refreshOf("hss-3", 0))
	contains(t, fmt.Sprint(err), "no front end with a notify_url for fe:hss-3")
}

func TestARefreshSendsALargeSubscriberInPartsAndPassesWhatIsNotAskedFor(t *testing.T) {
	n := newNetwork(t)
	for part := range 3 {
		var ops []ldapwire.Op
		for i := range 700 {
			ops = append(ops, addUnit(fmt.Sprintf("ou=%d-%d,%s", part, i, subscriber1)))
		}
		n.c.transact(ops...)
	}
	n.subscribe("hss-1", to(subscribers, "udrAuthData"))
	first, err := n.Manage(t.Context(), refreshOf("hss-1", 0))
	testenv.Must(t, err)
	equal(t, "a step ends though it has found nothing", first.Count == 0 && first.Next != "", true)
	equal(t, "found behind 2,100 others", n.refresh(refreshOf("hss-1", 0)), 5)

	n.subscribe("hss-3", to(subscriber1, ""))
	n.refresh(refreshOf("hss-3", 0))
	n.drained()
	total, largest := 0, 0
	for _, line := range digests(n.fe["hss-3"].Take()) {
		total, largest = total+strings.Count(line, "add "), max(largest, strings.Count(line, "add "))
	}
	equal(t, "entries in all, and in the largest part", []int{total, largest}, []int{2105, 64})
}
