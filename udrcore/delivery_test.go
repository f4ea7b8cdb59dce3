package udrcore_test

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/fakefe"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
	"github.com/udgate/udgate/udrcore/internal/notify"
)

// count sets the sequence number of subscriber 1 to each number in turn, and
// returns what that is to be notified as.
func (n *network) count(from, through int) (want []string) {
	for i := from; i <= through; i++ {
		n.c.ok(replace(auth1, "sqn", strconv.Itoa(i)))
		want = append(want, fmt.Sprintf("modify %s sqn:[%d]>[%d]", auth1, i-1, i))
	}
	return want
}

func (n *network) parked(destination string, want int64) []udrcore.ParkedNotification {
	n.t.Helper()
	testenv.Eventually(n.t, "notifications are parked", func() bool { return n.backlog(destination).Parked == want })
	page, err := n.Parked(n.t.Context(), destination, 0, 100)
	testenv.Must(n.t, err)
	return page
}

func (n *network) resend(destination string, want int, msgIDs ...int64) {
	n.t.Helper()
	count, err := n.ResendParked(n.t.Context(), destination, msgIDs...)
	testenv.Must(n.t, err)
	equal(n.t, "resent", count, want)
}

func TestADeadOrSlowFrontEndDelaysNobodyAndMissesNothing(t *testing.T) {
	n := newNetwork(t, func(c *udrcore.Config) { c.Notifications.Timeout = time.Hour })
	for id := range n.fe {
		n.subscribe(id, to(subscriber1, ""))
	}
	release := make(chan struct{})
	n.fe["hss-1"].Down()
	n.fe["hss-2"].Answer(func(fakefe.Notify) int {
		<-release
		return http.StatusOK
	})
	want := n.count(33, 52)
	testenv.Eventually(t, "the third has all", func() bool { return n.backlog("fe:hss-3").Pending == 0 })
	equal(t, "pending", n.metric("notifications_pending", "fe:hss-1")+n.metric("notifications_pending", "fe:hss-2"), 40)
	equal(t, "they have an age", n.metric("notifications_oldest_age_seconds", "fe:hss-1") > 0, true)

	close(release)
	testenv.Eventually(t, "the second has all", func() bool { return n.backlog("fe:hss-2").Pending == 0 })
	n.restart()
	n.fe["hss-1"].Up()
	for id := range n.fe {
		n.told(id, want...)
	}
}

func TestSubscribersAreNotifiedSideBySide(t *testing.T) {
	n := newNetwork(t, func(c *udrcore.Config) { c.Notifications.Timeout = time.Hour })
	n.subscribe("hss-1", to(subscribers, ""))
	n.fe["hss-1"].Down()
	var waiting atomic.Int32
	both := make(chan struct{})
	n.fe["hss-1"].Answer(func(fakefe.Notify) int {
		if waiting.Add(1) == 2 {
			close(both)
		}
		<-both
		return http.StatusOK
	})
	n.c.ok(replace(auth1, "sqn", "1"))
	n.c.ok(replace(auth2, "sqn", "1"))
	n.stop()
	n.fe["hss-1"].Up()
	n.open(t)
	n.drained()
}

func TestNotifyAnyFEGoesToOneLiveMember(t *testing.T) {
	n := newNetwork(t)
	cluster := subscribing("hss-1", to(auth1, ""))
	cluster.NotifyAnyFE = true
	n.sendAs("hss-1", cluster)
	want := n.count(33, 36)
	n.drained()
	first, second := digests(n.fe["hss-1"].Take()), digests(n.fe["hss-2"].Take())
	equal(t, "each went to one", sorted(slices.Concat(first, second)), want)
	equal(t, "both have a share", len(first) > 0 && len(second) > 0, true)
	n.told("hss-3")

	n.fe["hss-1"].Down()
	n.told("hss-2", n.count(37, 40)...)

	// One with no cluster shares with its application type.
	application := subscribing("hss-3", to(eps1, ""))
	application.NotifyAnyFE = true
	n.sendAs("hss-3", application)
	n.fe["hss-3"].Down()
	n.c.ok(replace(eps1, "qci", "8"))
	n.told("hss-2", "modify "+eps1+" qci:[9]>[8]")
}

func TestAClustersSubscriptionBelongsToAllItsMembers(t *testing.T) {
	n := newNetwork(t)
	s := subscribing("east", to(auth1, ""))
	n.sendAs("hss-1", s)
	n.fe["hss-1"].Answer(func(fakefe.Notify) int { return http.StatusInternalServerError })
	n.told("hss-2", n.count(33, 34)...)
	s.Unsubscribe = true
	n.sendAs("hss-2", s)
	equal(t, "subscriptions", n.subscriptions(), nil)
}

func TestARefusedNotificationIsRepeatedParkedAndSentAgain(t *testing.T) {
	n := newNetwork(t, func(c *udrcore.Config) { c.Notifications.MaxRefusals = 3 })
	n.subscribe("hss-1", to(subscribers, "", annexa.Modify))
	tries := make(chan fakefe.Notify, 10)
	n.fe["hss-1"].Answer(func(got fakefe.Notify) int {
		if strings.Contains(string(got.Raw), "<afterValue>33<") {
			tries <- got
			return http.StatusInternalServerError
		}
		if got.Objects[0].DN == auth1 && len(tries) < 3 {
			t.Error("a later notification has overtaken the refused one")
		}
		return http.StatusOK
	})
	want := n.count(33, 35)
	page := n.parked("fe:hss-1", 1)
	n.told("hss-1", want[1:]...)
	equal(t, "tries", len(tries), 3)
	first := <-tries
	equal(t, "a repeat", string((<-tries).Raw), string(first.Raw))
	equal(t, "parked", page, []udrcore.ParkedNotification{{
		MsgID: first.MsgID, DN: auth1, Queued: page[0].Queued, Reason: "it was refused 3 times (max_refusals), last by hss-1 with HTTP status 500",
	}})
	equal(t, "the gauge", n.metric("notifications_parked", "fe:hss-1"), 1)

	n.fe["hss-1"].Answer(nil)
	n.resend("fe:hss-1", 0, first.MsgID+1000)
	n.resend("fe:hss-1", 1, first.MsgID)
	n.told("hss-1", "modify "+auth1+" sqn:[32]>[35]")
	equal(t, "left", n.backlog("fe:hss-1"), udrcore.Backlog{})
}

func TestChangesUnderOneNameKeepTheirOrderWhenItsAliasMoves(t *testing.T) {
	n := newNetwork(t)
	const name = "profile=eps," + identity1
	n.subscribe("hss-1", to(name, ""))
	n.fe["hss-1"].Down()
	n.c.ok(replace(eps1, "qci", "1"))
	n.c.ok(replace(identity1, "aliasedObjectName", subscriber2))
	n.c.ok(replace(eps2, "qci", "2"))
	var tries atomic.Int32
	n.fe["hss-1"].Answer(func(got fakefe.Notify) int {
		if strings.Contains(string(got.Raw), "<afterValue>1<") && tries.Add(1) < 3 {
			return http.StatusInternalServerError
		}
		return http.StatusOK
	})
	n.fe["hss-1"].Up()
	n.told("hss-1", "modify "+name+" qci:[9]>[1]", "modify "+name+" qci:[9]>[2]")
}

func TestWhatIsTooOldIsParkedUntilItIsResentOrDiscarded(t *testing.T) {
	logs, lines := observer.New(zap.InfoLevel)
	n := newNetwork(t, func(c *udrcore.Config) { c.Notifications.MaxAge, c.Logger = time.Nanosecond, zap.New(logs) })
	n.subscribe("hss-3", to(auth1, ""))
	n.count(33, 35)
	page := n.parked("fe:hss-3", 3)
	contains(t, page[0].Reason, "max_age")

	n.config.Notifications.MaxAge = 0
	n.restart()
	discarded, err := n.DiscardParked(t.Context(), "fe:hss-3", page[0].MsgID)
	testenv.Must(t, err)
	equal(t, "discarded", discarded, 1)
	equal(t, "counted", n.metric("notification_deliveries_total", "discarded"), 1)
	equal(t, "logged", lines.FilterMessageSnippet("discarded").Len(), 1)
	n.resend("fe:hss-3", 2)
	n.told("hss-3", "modify "+auth1+" sqn:[33]>[35]", "modify "+auth1+" sqn:[34]>[35]")
}

func TestFullWindowParksTheLongestRefusedLineAndNoOther(t *testing.T) {
	former := notify.MaxWindow
	notify.MaxWindow = 40
	t.Cleanup(func() { notify.MaxWindow = former })
	n := newNetwork(t, func(c *udrcore.Config) { c.Notifications.MaxRefusals = 1 << 30 })
	n.subscribe("hss-3", to(subscribers, ""))
	n.fe["hss-3"].Answer(func(message fakefe.Notify) int {
		if message.Objects[0].DN == auth1 {
			return http.StatusBadRequest
		}
		return http.StatusOK
	})
	refused := n.count(33, 132)
	n.c.ok(replace(auth2, "sqn", "7"))
	testenv.Eventually(t, "the other subscriber's is delivered", func() bool { return len(n.fe["hss-3"].Take()) == 1 })

	page, err := n.Parked(t.Context(), "fe:hss-3", 0, 100)
	testenv.Must(t, err)
	contains(t, page[0].Reason, "40 were waiting")
	testenv.Eventually(t, "each refused one is pending or parked", func() bool {
		b := n.backlog("fe:hss-3")
		return int(b.Parked+b.Pending) == len(refused)
	})
}

func TestNotifyUsesTLSAndCredentialsAndFollowsNoRedirect(t *testing.T) {
	authority, elsewhere := testenv.Certificates(t), fakefe.Start(t)
	var redirecting atomic.Bool
	secure := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if name, password, _ := r.BasicAuth(); name != "udr" || password != "s3cret" {
			t.Errorf("the credentials are %q and %q", name, password)
		}
		if redirecting.Load() {
			http.Redirect(w, r, elsewhere.URL, http.StatusTemporaryRedirect)
		}
	}))
	secure.TLS = &tls.Config{Certificates: []tls.Certificate{authority.Issue(t, "fe").TLS}}
	secure.StartTLS()
	defer secure.Close()
	logs, lines := observer.New(zap.DebugLevel)
	n := newNetwork(t, func(c *udrcore.Config) {
		c.NotifyTLS, c.Logger, c.Notifications.MaxRefusals = &tls.Config{RootCAs: authority.Roots}, zap.New(logs), 1
		c.FrontEnds[0].NotifyURL = "http://udr:s3cret@" + testenv.FreeAddr(t) + "/?key=s3cret"
	})
	n.subscribe("hss-1", to(auth1, ""))
	n.count(33, 33)
	testenv.Eventually(t, "the failure is logged", func() bool { return lines.FilterMessageSnippet("cannot be notified").Len() > 0 })
	n.reload(func(c *udrcore.Config) {
		c.FrontEnds[0].NotifyURL = strings.Replace(secure.URL, "//", "//udr:s3cret@", 1)
	})
	n.drained()
	equal(t, "delivered", n.metric("notification_deliveries_total", "delivered"), 1)

	redirecting.Store(true)
	n.count(34, 34)
	contains(t, n.parked("fe:hss-1", 1)[0].Reason, "307")
	equal(t, "redirected", len(elsewhere.Take()), 0)
	equal(t, "the password is logged", strings.Contains(fmt.Sprint(lines.All()), "s3cret"), false)
}

func TestCoresOfOneStoreShareSubscriptionsAndDelivery(t *testing.T) {
	config := func(c *udrcore.Config) {
		if c.Store == "" {
			t.Skip("the embedded store has one core")
		}
	}
	a := newNetwork(t, config)
	b := &network{config: a.config, fe: a.fe}
	b.open(t)
	a.subscribe("hss-1", to(auth1, ""))
	var want []string
	for i := 33; i < 53; i += 2 {
		want = slices.Concat(want, b.count(i, i), a.count(i+1, i+1))
	}
	a.told("hss-1", want...)

	a.fe["hss-1"].Down()
	want = a.count(53, 55)
	a.stop()
	a.fe["hss-1"].Up()
	b.told("hss-1", want...)
}

func TestANumberThatIsGivenToAnotherSubscriberIsNotifiedInOrder(t *testing.T) {
	const number = "ou=900," + identities
	n := newNetwork(t)
	former, next := addSubscriber("001019999999998"), addSubscriber("001019999999999")
	for _, op := range []ldapwire.Op{former, next, addAlias(number, former.DN)} {
		n.c.ok(op)
	}
	n.subscribe("hss-3", to(number, ""))
	var refused atomic.Bool
	made := make(chan struct{})
	n.fe["hss-3"].Answer(func(fakefe.Notify) int {
		if !refused.Swap(true) {
			<-made
			return http.StatusInternalServerError
		}
		return http.StatusOK
	})
	for _, op := range []ldapwire.Op{remove(former.DN), remove(number), addAlias(number, next.DN)} {
		n.c.ok(op)
	}
	close(made)
	n.told("hss-3", "delete "+number, "delete "+number, "add "+number)
}
