package udrcore_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore"
)

func TestSubscribeAnswersInKindWithOnlyTheCorrelationHeader(t *testing.T) {
	logs, lines := observer.New(zap.InfoLevel)
	n := newNetwork(t, func(c *udrcore.Config) { c.AccessLog = zap.New(logs) })
	const correlation = `<hb:CorrelationHeader xmlns:hb="urn:headerblock" e:mustUnderstand="1"> <hb:msgId>not-a-number</hb:msgId><hb:connId>2</hb:connId></hb:CorrelationHeader>`
	const token = `<s:Security xmlns:s="http://schemas.xmlsoap.org/ws/2003/06/secext"><s:UsernameToken>
		<s:Username>hss-1 </s:Username><s:Password Type="s:PasswordText">hss-1</s:Password></s:UsernameToken></s:Security>`
	for namespace, mediaType := range map[string]string{
		"http://schemas.xmlsoap.org/soap/envelope/": "text/xml", "http://www.w3.org/2003/05/soap-envelope": "application/soap+xml",
	} {
		body := new(subscribing("hss-1", to(subscriber1, ""))).Append(nil)
		answer := n.post("hss-1", "the token comes first", fmt.Sprintf(`<e:Envelope xmlns:e=%q><e:Header>%s%s</e:Header><e:Body>%s</e:Body></e:Envelope>`, namespace, token, correlation, body))
		equal(t, "status", answer.Code, http.StatusOK)
		contains(t, answer.Header().Get("Content-Type"), mediaType)
		contains(t, answer.Body.String(), `"`+namespace+`">`+correlation+"</soap:Header><soap:Body></soap:Body>")
	}
	equal(t, "requests counted", n.metric("subscribe_operations_total", "subscribe"), 2)
	contains(t, fmt.Sprint(lines.FilterMessage("subscribe").All()[0].ContextMap()), "identity:hss-1", "result:success", "msg_id:not-a-number", subscriber1)
}

func TestARefusedSubscribeNamesItsFirstErrorAndChangesNothing(t *testing.T) {
	n := newNetwork(t, allowing(udrcore.AccessRule{Subtree: subscribers, Allow: everyRight}), func(c *udrcore.Config) { c.FrontEnds[1].NotifyURL = "" })
	good := to(subscriber1, "")
	with := func(change func(*annexa.Subscribe)) string {
		s := subscribing("hss-1", good)
		change(&s)
		return soapOf(s)
	}
	asking := func(requested ...annexa.RequestedData) string { return soapOf(subscribing("hss-1", requested...)) }
	var answers [][]byte
	for _, c := range []struct {
		name, password, message string
		status                  int
		says                    string
	}{
		{"", "", asking(good), 401, "credentials are needed"},
		{"hss-1", "wrong", asking(good), 401, "wrong"},
		{"hss-1", "", asking(good), 401, "without a password"},
		{"hss-3", "hss-3", asking(good), 403, "frontEndID"},
		{"hss-3", "hss-3", soapOf(subscribing("east", good)), 403, "frontEndID"},
		{"hss-2", "hss-2", soapOf(subscribing("hss-2", good)), 403, "notify_url"},
		{"hss-1", "hss-1", asking(good, to(identity1, ""), to("", "")), 403, "requestedData 2: this front end has no subscribe right"},
		{"hss-1", "hss-1", asking(good, to("", "")), 400, "requestedData 2: give a DN"},
		{"hss-1", "hss-1", asking(good, to("no DN", "")), 400, "requestedData 2"},
		{"hss-1", "hss-1", asking(good, to("", "<noClass>")), 400, "&lt;noClass&gt;"},
		{"hss-1", "hss-1", asking(good, to("dc=other", "")), 404, "below"},
		{"hss-1", "hss-1", asking(slices.Repeat([]annexa.RequestedData{good}, 1001)...), 400, "limit of 1000"},
		{"hss-1", "hss-1", with(func(s *annexa.Subscribe) { s.ServiceName = strings.Repeat("é", 21) }), 400, "20 characters"},
		{"hss-1", "hss-1", with(func(s *annexa.Subscribe) { s.ExpiryTime = &time.Time{} }), 400, "has passed"},
		{"hss-1", "hss-1", with(func(s *annexa.Subscribe) { s.OriginalEntity = strings.Repeat("x", 1<<20) }), 413, "limit"},
		{"hss-1", "hss-1", strings.TrimSuffix(asking(good), "</soap:Envelope>\n"), 400, "cut off"},
		{"hss-1", "hss-1", strings.Replace(asking(good), "</soap:Header>", `<x xmlns="urn:x" soap:mustUnderstand="1"/></soap:Header>`, 1), 500, "MustUnderstand"},
	} {
		answer := n.post(c.name, c.password, c.message)
		equal(t, "status for "+c.says, answer.Code, c.status)
		equal(t, "challenge for "+c.says, answer.Header().Get("WWW-Authenticate") != "", c.status == 401)
		contains(t, answer.Body.String(), "<soap:Fault>", c.says)
		answers = append(answers, answer.Body.Bytes())
	}
	equal(t, "subscriptions", n.subscriptions(), nil)
	testenv.RequireValid(t, answers...)
}

func TestSendingAgainRenewsAndUnsubscribingTwiceIsFine(t *testing.T) {
	n := newNetwork(t)
	n.subscribe("hss-1", to(eps1, "udrEpsProfile", annexa.Delete))
	again := subscribing("HSS-1", to("PROFILE=EPS, "+subscriber1, "UDREPSPROFILE", annexa.Modify))
	again.ExpiryTime = new(time.Now().Add(time.Hour).Truncate(time.Second))
	n.sendAs("hss-1", again)
	all := n.subscriptions()
	equal(t, "subscriptions", all, []udrcore.StoredSubscription{{
		Subscription: udrcore.Subscription{FrontEnd: "hss-1", DN: "profile=EPS," + subscriber1, ObjectClass: "udrEpsProfile", Conditions: []string{"modify"}},
		ID:           all[0].ID, Destination: "fe:hss-1", Expires: *again.ExpiryTime,
	}})

	service, entity := again, again
	service.ServiceName, entity.OriginalEntity = "other", "other"
	n.sendAs("hss-1", service)
	n.sendAs("hss-1", entity)
	n.c.ok(replace(eps1, "qci", "8"))
	n.told("hss-1", slices.Repeat([]string{"modify " + eps1 + " qci:[9]>[8]"}, 3)...)

	again.Unsubscribe = true
	n.sendAs("hss-1", again)
	n.sendAs("hss-1", again)
	all = n.subscriptions()
	page, err := n.Subscriptions(t.Context(), all[0].ID, 1)
	testenv.Must(t, err)
	equal(t, "the second page", page, all[1:])
	testenv.Must(t, n.Unsubscribe(t.Context(), all[0].ID))
	equal(t, "subscriptions left", n.metric("subscriptions", ""), 1)
}

func TestOneFrontEndCannotMultiplyTheCostOfAChange(t *testing.T) {
	n := newNetwork(t)
	numbered := func(i int, dn string) annexa.Subscribe {
		s := subscribing("hss-1", to(dn, ""))
		s.OriginalEntity = fmt.Sprint(i)
		return s
	}
	for i := range 256 {
		n.sendAs("hss-1", numbered(i, subscriber1))
	}
	for _, dn := range []string{subscriber1, identity1} {
		answer := n.post("hss-1", "hss-1", soapOf(numbered(256, dn)))
		equal(t, "status of one more", answer.Code, http.StatusForbidden)
		contains(t, answer.Body.String(), "limit of 256")
	}
	n.sendAs("hss-1", numbered(0, subscriber1)) // a renewal
	n.sendAs("hss-1", numbered(256, subscriber2))
	n.subscribe("hss-2", to(subscriber1, ""))
}

func TestSubscriptionsSurviveARestartAndEndAtTheirExpiry(t *testing.T) {
	n := newNetwork(t)
	n.subscribe("hss-1", to(eps1, ""))
	brief := subscribing("hss-3", to(eps1, ""))
	for lifetime := 100 * time.Millisecond; brief.ExpiryTime == nil || len(n.subscriptions()) < 2; lifetime *= 2 { // longer if the machine is slow
		brief.ExpiryTime = new(time.Now().Add(lifetime))
		n.post("hss-3", "hss-3", soapOf(brief))
	}
	testenv.Eventually(t, "the time has come", func() bool { return time.Now().After(*brief.ExpiryTime) })
	n.c.ok(replace(eps1, "qci", "8"))
	n.told("hss-3")
	n.restart()
	n.c.ok(replace(eps1, "qci", "7"))
	n.told("hss-1", "modify "+eps1+" qci:[9]>[8]", "modify "+eps1+" qci:[8]>[7]")
	testenv.Eventually(t, "the expired one is removed", func() bool { return len(n.subscriptions()) == 1 })
}

func TestConfiguredSubscriptionsFollowAReload(t *testing.T) {
	n := newNetwork(t)
	n.reload(func(c *udrcore.Config) { c.Subscriptions = []udrcore.Subscription{{FrontEnd: "hss-3", DN: eps1}} })
	n.sendAs("hss-3", annexa.Subscribe{FrontEndID: "hss-3", Unsubscribe: true, Requested: []annexa.RequestedData{to(eps1, "")}})
	n.restart()
	n.c.ok(replace(eps1, "qci", "8"))
	n.told("hss-3", "modify "+eps1+" qci:[9]>[8]")

	for says, bad := range map[string]udrcore.Subscription{
		`front_end: "nobody"`: {FrontEnd: "nobody", DN: eps1},
		`conditions: "move"`:  {FrontEnd: "east", DN: eps1, Conditions: []string{"move"}},
		"give a DN":           {FrontEnd: "hss-1"},
		"admin_notify_url":    {FrontEnd: "admin", DN: eps1},
	} {
		config := n.config
		config.Subscriptions = []udrcore.Subscription{bad}
		contains(t, fmt.Sprint(config.Check()), "udr.subscriptions[0]", says)
		contains(t, fmt.Sprint(n.Reload(t.Context(), config)), says)
	}
	equal(t, "still configured", n.subscriptions()[0].Configured, true)
	n.subscribe("hss-1", to(eps1, ""))
	n.reload(func(c *udrcore.Config) { c.Subscriptions = nil })
	n.c.ok(replace(eps1, "qci", "7"))
	n.told("hss-3")
	n.told("hss-1", "modify "+eps1+" qci:[8]>[7]")
}

func TestAReloadRemovesAFrontEndWhileTheStoreIsAway(t *testing.T) {
	if !onPostgres {
		t.Skip("the embedded store is never away")
	}
	database := testenv.StartPostgres(t)
	n := newNetwork(t, func(c *udrcore.Config) { c.Store = database.URL() })
	database.Stop(t)
	n.reload(func(c *udrcore.Config) {
		c.FrontEnds, c.Subscriptions = c.FrontEnds[:2], []udrcore.Subscription{{FrontEnd: "hss-1", DN: eps1}}
	})
	equal(t, "status for the one removed", n.post("hss-3", "hss-3", soapOf(subscribing("hss-3", to(eps1, "")))).Code, http.StatusUnauthorized)
	database.Start(t)
	testenv.Eventually(t, "the configured subscription is stored", func() bool {
		all, _ := n.Subscriptions(t.Context(), "", 100)
		return len(all) == 1
	})
}

func TestABadNotifyURLIsRefusedWithoutBeingQuoted(t *testing.T) {
	err := udrcore.Config{AdminNotifyURL: "ftp://udr:secret@127.0.0.1/"}.Check()
	equal(t, "error", fmt.Sprint(err), "udr.admin_notify_url: give an http:// or https:// URL, such as http://127.0.0.1:9000/")
}
