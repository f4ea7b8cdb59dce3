package console_test

import (
	"flag"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

var screenshots = flag.String("screenshots", "", "a folder to save a picture of each page in")

const (
	subscriber = "imsi=001010000000001,ou=subscribers,dc=udr"
	markup     = `<img src=x onerror="document.title='run'">`
)

func TestMain(m *testing.M) {
	testenv.Main(m)
}

// start runs udgate, and returns a SOAP client and the console's host.
func start(t *testing.T, arguments ...string) (dt.Client, string) {
	listen, admin := testenv.FreeAddr(t), testenv.FreeAddr(t)
	testenv.Start(t, testenv.Udgate(t, append(arguments, "--listen", listen, "--admin-listen", admin)...)).WaitForPort(t, admin)
	return dt.New(t, "http://"+listen+"/ud", "admin", testenv.AdminPassword), admin
}

func startDemo(t *testing.T, config string) (dt.Client, string) {
	return start(t, "serve", "--demo", "--data", t.TempDir(), "--ldap-listen", testenv.FreeAddr(t), "--config", testenv.File(t, "udgate.yaml", config))
}

func logIn(t *testing.T, admin string) *browser {
	b := startBrowser(t)
	b.open("http://admin:" + testenv.AdminPassword + "@" + admin + "/")
	t.Cleanup(func() {
		if logged, title := b.errors(), b.evaluate("document.title"); len(logged) > 0 || title != "udgate" {
			t.Errorf("the page is titled %q, and logged %v", title, logged)
		}
	})
	return b
}

func (b *browser) save(name string) {
	if *screenshots != "" {
		b.screenshot(filepath.Join(*screenshots, name+".png"))
	}
}

func TestTheRequestPageShowsTheReplyBesideTheLDAP(t *testing.T) {
	testenv.Slow(t)
	c, admin := startDemo(t, "")
	c.Do(dt.Modify(subscriber, "replace", "description", markup)).Want(t, 200, "success")
	b := logIn(t, admin)
	b.click(`[href="#request"]`)
	b.waitFor("#example", "abandon")
	send := func(status string) {
		b.click("#send")
		b.waitFor("#reply-status", "HTTP")
		if got := b.text("#reply-status"); got != "HTTP "+status {
			t.Fatalf("%s gives %s", b.evaluate("document.getElementById('body').value"), b.text("#reply"))
		}
	}
	for i, want := range []struct{ reply, ldap string }{
		{"<value>" + strings.NewReplacer("&#34;", "&quot;", "&#39;", "&apos;").Replace(html.EscapeString(markup)), "scope: Whole Subtree"},
		{"15550100002", "filter: (&(msisdn=1555*)(subscriberStatus=active))"},
		{"ambrUplink", "deref: DerefAlways"},
		{"addResponse", "control: 1.3.6.1.1.21.2 true"},
		{"modifyResponse", "replace: apn\napn: internet\napn: ims"},
		{"modifyResponse", "control: 1.3.6.1.1.12 true (subscriberStatus=active)"},
		{"compareTrue", "assertion: (subscriberStatus=barred)"},
		{"modDNResponse", "newrdn: imsi=001010000000201"},
		{"delResponse", "changetype: delete"},
		{"extendedResponse", "success (0)"},
		{"authResponse", "control: 2.16.840.1.113730.3.4.18 true"},
		{"batchResponse", "Nothing was sent."},
		{"<msgId>1</msgId>", "Nothing was sent."},
		{"<msgId>1</msgId>", "Nothing was sent."},
	} {
		b.click(fmt.Sprintf("#example option:nth-child(%d)", i+1))
		send("200")
		b.waitFor("#reply", want.reply)
		b.waitFor("#ldap", want.ldap)
		if i == 1 {
			b.save("request")
		}
	}

	b.evaluate("document.getElementById('body').value = arguments[0]", dt.Batch("", dt.Delete(markup)))
	send("400")
	b.waitFor("#ldap", "invalidDNSyntax (34)")
	b.evaluate("document.getElementById('name').value = 'nobody'")
	send("401")

	b.click(`[href="#overview"]`)
	b.waitFor("#upstreams", "\tup\t")
	b.waitFor("#gateway-operations", "modify DN")
	b.waitFor("#udr-operations", "compare")
	c.WithBlocks(dt.Session("BeginSession", "")).Do().Want(t, 200)
	b.waitFor("#shares", "admin\tGateway: pins\t1\t100\t0")
	b.save("overview")
}

func TestParkedNotificationsAreShownAndSentAgain(t *testing.T) {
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
	log := filepath.Join(t.TempDir(), "access.log")
	c, admin := startDemo(t, "access_log: "+log+"\nudr: {admin_notify_url: "+frontEnd.URL+", notifications: {max_refusals: 1}}")
	c.Post(dt.Envelope(`<CorrelationHeader xmlns="urn:headerblock"><msgId>1</msgId></CorrelationHeader>`,
		`<subscription xmlns="http://www.3gpp.org/udc/subscription"><frontEndID>admin</frontEndID><serviceName>&lt;i>x&lt;/i></serviceName>`+
			`<requestedData objectClass="organizationalUnit"><notificationCondition>add</notificationCondition></requestedData></subscription>`)).Want(t, 200)
	for i := range 52 {
		c.Do(dt.Add(fmt.Sprintf(`ou=\<i\>%02d,dc=udr`, i), "objectClass=organizationalUnit")).Want(t, 200, "success")
	}

	b := logIn(t, admin)
	b.waitFor("#backlog", "fe:admin\t0\t0\t52")
	b.click(`[href="#notifications"]`)
	b.waitFor("#subscriptions", "<i>x</i>")
	b.waitFor("#parked", "49,dc=udr")
	b.click("#parked-more")
	b.waitFor("#parked", "51,dc=udr")
	b.save("notifications")

	b.enter("#filter-entry", "\\3E4\n")
	b.waitFor("#discard", "Discard all that match")
	b.waitFor("#parked", "40,dc=udr")
	b.enter("#filter-reason", "teapot\n")
	b.waitFor("#parked", "None")
	b.enter("#filter-reason", "400\n")
	b.enter("#filter-entry", "\\3E51\n")
	b.waitFor("#parked", "51,dc=udr")

	mended.Store(true)
	b.click("#parked button")
	b.waitFor("#resent", "1 queued again")
	b.enter("#filter-entry", "\n")
	b.enter("#filter-reason", "\n")
	b.waitFor("#resend", "Send all again")
	b.click("#resend")
	b.waitFor("#resent", "51 queued again")
	testenv.Eventually(t, "all are delivered", func() bool { return delivered.Load() == 52 })

	b.click("#subscriptions button")
	b.confirm()
	b.waitFor("#subscriptions", "None")

	discard, err := c.HTTP.Post("http://admin:"+testenv.AdminPassword+"@"+admin+"/api/discard", "application/json",
		strings.NewReader(`{"Destination": "fe:admin", "MsgIDs": [7]}`))
	testenv.Must(t, err)
	testenv.Must(t, discard.Body.Close())
	for _, line := range []string{
		`"logger":"console","msg":"resend","destination":"fe:admin","count":51,"all":true,"msg_ids":[],"result":"success","identity":"admin"`,
		`"front_end_id":"admin","dn":"","object_class":"organizationalUnit","result":"success","identity":"admin"`,
		`"msg":"discard","destination":"fe:admin","count":0,"all":false,"msg_ids":[7],"result":"success","identity":"admin"`,
	} {
		testenv.Eventually(t, "the access log has "+line, func() bool {
			content, _ := os.ReadFile(log)
			return strings.Contains(string(content), line)
		})
	}
}

func TestAGatewayShowsOnlyItsOwnParts(t *testing.T) {
	upstream := fakeldap.Start(t, nil)
	_, admin := start(t, "gateway", "--upstream", upstream.URL)
	b := logIn(t, admin)
	b.waitFor("#upstreams", upstream.URL+"\tup")
	upstream.Stop()
	b.waitFor("#upstreams", upstream.URL+"\tdown")
	if shown := b.text("body"); strings.Contains(shown, "Notification") {
		t.Errorf("the page shows %q", shown)
	}
}

func TestTheConsoleNeedsTheLoginAndItsOwnOrigin(t *testing.T) {
	c, admin := startDemo(t, "")
	c.URL = "http://" + admin + "/"
	for _, path := range []string{"/", "/console.js", "/api/status", "/api/request", "/api/resend", "/api/discard", "/api/unsubscribe", "/api/subscriber/set", "/api/subscriber/load", "/api/tree/entry"} {
		for status, client := range map[int]dt.Client{401: c.As("admin", "wrong"), 403: c.WithHeader("Sec-Fetch-Site", "cross-site")} {
			response, err := client.At(path).Send(t.Context(), strings.NewReader("{}"))
			testenv.Must(t, err)
			if testenv.Must(t, response.Body.Close()); response.StatusCode != status {
				t.Errorf("%s: got %d, want %d", path, response.StatusCode, status)
			}
		}
	}
}
