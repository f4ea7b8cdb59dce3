package gateway_test

import (
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// A relayed is one side of an HTTP exchange, in the parts that must not change.
type relayed struct {
	Status                           int
	ContentType, Authorization, Body string
}

// startPeer starts a UDR or a front end that records requests, and gives one answer.
func startPeer(t *testing.T, answer relayed) (url string, received chan relayed) {
	received = make(chan relayed, 16)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		received <- relayed{ContentType: r.Header.Get("Content-Type"), Authorization: r.Header.Get("Authorization"), Body: string(body)}
		w.Header()["Content-Type"] = strings.Fields(answer.ContentType)
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(answer.Status)
		_, _ = io.WriteString(w, answer.Body)
	}))
	t.Cleanup(server.Close)
	return server.URL, received
}

func exchange(t *testing.T, c dt.Client, body string) relayed {
	response, err := c.Send(t.Context(), strings.NewReader(body))
	testenv.Must(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	testenv.Must(t, err)
	return relayed{Status: response.StatusCode, ContentType: response.Header.Get("Content-Type"), Body: string(answer)}
}

// subscription is in Latin-1, with a mandatory header that the gateway does not know.
func subscription(blocks string) string {
	return "<?xml version='1.0' encoding='ISO-8859-1'?>\r\n" + dt.Envelope(blocks+`<x  xmlns="urn:x" e:mustUnderstand='1'/>`+dt.Session("Session", "unknown"),
		"<subscription xmlns='http://www.3gpp.org/udc/subscription'><!-- \xe9 --><unheardOf/></subscription>")
}

var oddAnswers = []relayed{
	{Status: 200, ContentType: "application/soap+xml;charset=latin1", Body: "<a>\xe9\r\n</a>"},
	{Status: 418, Body: "<html>no type</html>"},
	{Status: 307, ContentType: "text/plain", Body: "moved"},
}

func TestSubscribePassesUnchanged(t *testing.T) {
	for _, answer := range oddAnswers {
		udr, received := startPeer(t, answer)
		r := newRig(t, gateway.Config{SubscribeURL: udr}, nil)
		const contentType = `Text/XML;action="x"`
		c := r.WithHeader("Content-Type", contentType)

		same(t, answer, exchange(t, c.As("a", "b"), subscription("")))
		same(t, relayed{ContentType: contentType, Authorization: "Basic YTpi", Body: subscription("")}, <-received)
		withToken := subscription(usernameToken("hss-1", "p"))
		same(t, answer, exchange(t, c, withToken))
		same(t, relayed{ContentType: contentType, Body: withToken}, <-received)
		same(t, 0, len(received))
	}
}

func TestSubscribeNeedsCredentialsAndAUDR(t *testing.T) {
	udr, received := startPeer(t, oddAnswers[0])
	r := newRig(t, gateway.Config{SubscribeURL: udr}, fakeldap.On[*ldapwire.BindRequest](func(r *fakeldap.Request) { r.Answer(ldapwire.InvalidCredentials) }))
	r.Post(subscription("")).Want(t, 401, "Fault:Client")
	r.As("", "").Post(subscription("")).Want(t, 401, "Fault:Client")
	same(t, 0, len(received))

	newRig(t, gateway.Config{}, nil).Post(subscription("")).Want(t, 501, "Fault:Server").Says(t, "--subscribe-url")
	newRig(t, gateway.Config{SubscribeURL: "http://" + testenv.FreeAddr(t)}, nil).Post(subscription("")).Want(t, 502, "Fault:Server")
	silent := gateway.Config{SubscribeURL: "http://" + testenv.Listen(t).Addr().String(), Limits: gateway.Limits{RelayTimeout: 50 * time.Millisecond}}
	newRig(t, silent, nil).Post(subscription("")).Want(t, 504, "Fault:Server").Says(t, "relay_timeout")
}

func TestNotifyPassesUnchangedWithoutTheUDRsCredential(t *testing.T) {
	for _, answer := range oddAnswers {
		frontEnd, received := startPeer(t, answer)
		r := newRig(t, gateway.Config{NotifyTargets: map[string]string{"hss/1": frontEnd}, NotifyFrom: gateway.NotifyFrom{Name: "udr", Password: "p"}}, nil)
		same(t, answer, exchange(t, r.As("udr", "p").At("/notify/hss%2F1"), "any \xff bytes"))
		same(t, relayed{ContentType: "text/xml", Body: "any \xff bytes"}, <-received)
		same(t, 0, len(received))
	}
}

func TestOnlyTheUDRMayNotifyAndOnlyATarget(t *testing.T) {
	frontEnd, received := startPeer(t, relayed{Status: 200})
	from := func(from gateway.NotifyFrom) rig {
		return newRig(t, gateway.Config{NotifyTargets: map[string]string{"hss-1": frontEnd}, NotifyFrom: from}, nil)
	}
	byPassword := from(gateway.NotifyFrom{Name: "udr", Password: "p"})
	byCertificate := from(gateway.NotifyFrom{Certificates: []string{"udr.example"}}).overTLS(tls.VerifyClientCertIfGiven)
	for i, c := range []struct {
		client dt.Client
		status int
	}{
		{from(gateway.NotifyFrom{}).Client, 403},
		{from(gateway.NotifyFrom{Networks: []string{"127.0.0.2/32"}}).Client, 403},
		{from(gateway.NotifyFrom{Networks: []string{"127.0.0.0/8"}}).Client, 200},
		{byPassword.Client, 401},
		{byPassword.As("udr", "wrong"), 401},
		{byCertificate("hss-1.example"), 403},
		{byCertificate("udr.example"), 200},
	} {
		if got := exchange(t, c.client.At("/notify/hss-1"), "").Status; got != c.status {
			t.Errorf("case %d: got %d, want %d", i, got, c.status)
		}
	}
	byPassword.As("udr", "p").At("/notify/hss-2").Post("").Want(t, 404, "Fault:Client").Says(t, "notify_targets")
	same(t, 2, len(received))
}

func TestAnEmptyAnswerIsRelayedAfterTheServersOwnWriteTimeout(t *testing.T) {
	const writeTimeout = 50 * time.Millisecond
	frontEnd := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(2 * writeTimeout) }))
	defer frontEnd.Close()
	r := newRig(t, gateway.Config{NotifyTargets: map[string]string{"hss-1": frontEnd.URL}, NotifyFrom: gateway.NotifyFrom{Name: "udr", Password: "p"}}, nil)
	server := httptest.NewUnstartedServer(r.gateway)
	server.Config.WriteTimeout = writeTimeout
	server.Start()
	defer server.Close()
	same(t, relayed{Status: 200}, exchange(t, dt.New(t, server.URL+"/notify/hss-1", "udr", "p"), "<a/>"))
}
