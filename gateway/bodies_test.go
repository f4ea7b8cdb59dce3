package gateway_test

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/greedy"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

const mebibyte = 1 << 20

// holdingBody is a batch that stays in memory until its delete is answered.
func holdingBody(size int) string {
	return greedy.Padded(size, dt.Batch("", dt.Delete("stall")))
}

func (r rig) goPost(body string) <-chan dt.Reply {
	done := make(chan dt.Reply, 1)
	go func() { done <- r.Post(body) }()
	return done
}

func TestBodiesThatAreHeldShareABudget(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{BodySize: 4 * mebibyte, HeldBodies: 8 * mebibyte}), byDN)
	r.rawPost(4 * mebibyte) // a header alone claims nothing
	first := r.goPost(holdingBody(3 * mebibyte))
	running := r.arrived(1)[0]
	second := r.goPost(greedy.Padded(3*mebibyte, dt.Batch("", dt.Delete("a"))))
	r.awaitMetric(`udgate_gateway_share_waiting{resource="body_bytes"} 1`)

	r.As("cn=other", "secret").Post(greedy.Padded(300_000, dt.Batch(""))).Want(t, 200)
	r.Post(greedy.Padded(50_000, dt.Batch(""))).Want(t, 200)
	r.Do(slices.Repeat([]string{dt.Abandon("nothing")}, 1000)...).Want(t, 200)

	running.Answer(ldapwire.Success)
	(<-first).Want(t, 200, "success")
	(<-second).Want(t, 200, "success")
	r.awaitMetric(`udgate_gateway_held_bytes{kind="bodies"} 0`)
}

func TestAWaitForRoomIsBounded(t *testing.T) {
	testenv.Slow(t)
	r := newRig(t, limited(gateway.Limits{BodySize: mebibyte, HeldBodies: mebibyte, ReadTimeout: 2 * time.Second}), byDN)
	first := r.goPost(holdingBody(mebibyte))
	running := r.arrived(1)[0]
	got := r.WithHeader("Content-Encoding", "gzip").Post(gzipped(t, holdingBody(mebibyte))).Want(t, 503, "Fault:Server").Says(t, "held_bodies")
	same(t, "1", got.HTTPHeader.Get("Retry-After"))
	running.Answer(ldapwire.Success)
	(<-first).Want(t, 200, "success")
}

func TestALoneClientsBodiesAllRunHoweverMuchTheyGrow(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{BodySize: mebibyte, HeldBodies: 4 * mebibyte}), nil)
	body := dt.Batch("", dt.Search("", "baseObject", "<or>"+strings.Repeat("<or/>", 200_000)+"</or>"))
	var replies []<-chan dt.Reply
	for range 8 {
		replies = append(replies, r.goPost(body))
	}
	for _, reply := range replies {
		(<-reply).Want(t, 200, "success")
	}
}

func TestTheDecodedFormOfABodyIsCharged(t *testing.T) {
	const values = 100_000
	r := newRig(t, sealing(t, "one"), byDN)
	for attribute, each := range map[string]int{"cn": 16, "authKey": 64} {
		add := `<addRequest dn=""><attr name="` + attribute + `">` + strings.Repeat("<value/>", values) + "</attr></addRequest>"
		before := len(r.ldap.Operations())
		done := r.Go("", dt.Delete("stall"), add)
		running := r.arrived(before + 1)[before]
		if held := r.metric(`udgate_gateway_held_bytes{kind="bodies"}`); held < len(add)+each*values {
			t.Errorf("%d values of %s are charged %d bytes", values, attribute, held)
		}
		running.Answer(ldapwire.Success)
		(<-done).Want(t, 200, "success", "success")
		r.awaitMetric(`udgate_gateway_held_bytes{kind="bodies"} 0`)
	}
}

func TestARequestThatCouldNeverFitIsRefused(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{BodySize: mebibyte, HeldBodies: 2 * mebibyte}), nil)
	got := r.Batch(`requestID='`+strings.Repeat(`"`, 900_000)+`'`, dt.Delete("a")).Want(t, 413, "Fault:Client").Says(t, "held_bodies")
	same(t, true, len(got.Body) < 1000)
	r.nothingArrived()
}

func TestALargeBodyIsRefusedAtItsStartIfItsSenderIs(t *testing.T) {
	r := newRig(t, gateway.Config{}, fakeldap.On[*ldapwire.BindRequest](func(r *fakeldap.Request) { r.Answer(ldapwire.InvalidCredentials) }))
	const correlation = `<CorrelationHeader xmlns="urn:headerblock"><msgId>7</msgId></CorrelationHeader>`
	start := dt.Envelope(correlation, dt.Batch(`requestID="all"`, dt.ID("first", dt.Delete("a")), strings.Repeat(" ", 100_000)))
	conn := r.rawPost(32 * mebibyte)
	testenv.Must(t, conn.SetReadDeadline(time.Now().Add(30*time.Second)))
	_, err := io.WriteString(conn, start)
	testenv.Must(t, err)
	r.rawReply(conn).Want(t, 401, "!authenticationFailed").Says(t, correlation, `requestID="all"`, `requestID="first"`)
	same(t, 1, len(fakeldap.Only[*ldapwire.BindRequest](r.ldap.Received())))

	// A client that reads nothing until it has sent all must still get its challenge.
	_, err = conn.Write(make([]byte, 32*mebibyte-len(start)))
	testenv.Must(t, err)
}

func TestNothingIsSealedOrJudgedBeforeAuthentication(t *testing.T) {
	r := newRig(t, sealing(t, "one"), nil)
	r.As("", "").Do(dt.Add("cn=a", "authKey="+clearKey), dt.Compare("cn=a", "authKey", clearKey)).Want(t, 401, "!authenticationFailed")
}

func TestTheTokenOfALargeBodyIsFoundWhereverItIs(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	token, padding := usernameToken("cn=é", "p"), strings.Repeat("<!-- é -->", 300_000)
	plain := dt.Envelope(token, dt.Batch("", dt.WhoAmI, padding))
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	testenv.Must(t, err)
	for name, c := range map[string]struct {
		client dt.Client
		body   string
	}{
		"at the start":        {r.As("", ""), plain},
		"in UTF-16":           {r.As("", ""), utf16},
		"compressed":          {r.As("", "").WithHeader("Content-Encoding", "gzip"), gzipped(t, plain)},
		"after a long header": {r.As("", ""), dt.Envelope(strings.Repeat("<a/>", 50_000)+token, dt.Batch("", dt.WhoAmI, padding))},
		"far behind Basic":    {r.Client, dt.Envelope(padding+token, dt.Batch("", dt.WhoAmI))},
	} {
		t.Run(name, func(t *testing.T) {
			same(t, "dn:cn=é", string(c.client.Post(c.body).Want(t, 200, "success").Responses[0].Value))
		})
	}
}

func TestEachRequestOfALongBatchIsToldThatTheServerIsDown(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	r.ldap.Stop()
	r.Batch(resume, slices.Repeat([]string{dt.Delete("a")}, 3000)...).Want(t, 503, slices.Repeat([]string{"!couldNotConnect"}, 3000)...)
}

func TestALoaderThatIsPacedLeavesRoomForOthers(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{BodySize: mebibyte, HeldBodies: mebibyte, IdentityRate: 10}), nil)
	loader := greedy.New(t, r.URL, "cn=loader", "secret")
	slow := greedy.Padded(mebibyte, greedy.Times(5000, "", dt.Delete("a")))
	loader.Open(1, loader.Addr(), loader.Message(slow))
	r.arrived(1)
	r.Do(dt.Read("a")).Want(t, 200, "success")
	loader.Do(dt.Abandon(1)).Want(t, 200)
}

func TestACompressedBodyThatEndsBeforeItsMessageRunsNothing(t *testing.T) {
	testenv.Slow(t)
	r := newRig(t, limited(gateway.Limits{ReadTimeout: 300 * time.Millisecond}), nil)
	batch := dt.Batch("", dt.Delete("a"))
	var deflated bytes.Buffer
	w := zlib.NewWriter(&deflated)
	_, _ = io.WriteString(w, batch)
	testenv.Must(t, w.Close())
	for encoding, body := range map[string]string{"deflate": deflated.String(), "gzip": gzipped(t, batch)} {
		for _, framed := range []string{
			fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(body)+10, body),
			fmt.Sprintf("Transfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n", len(body), body),
		} {
			conn := r.rawStart("Content-Encoding: " + encoding + "\r\n" + framed)
			testenv.Must(t, conn.SetReadDeadline(time.Now().Add(30*time.Second)))
			r.rawReply(conn).Want(t, 408, "Fault:Client")
		}
	}
	r.nothingArrived()
	r.WithHeader("Content-Encoding", "deflate").Post(deflated.String()).Want(t, 200, "success")
}
