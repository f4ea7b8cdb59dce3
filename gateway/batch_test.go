package gateway_test

import (
	"context"
	"fmt"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

const (
	parallel  = `processing="parallel"`
	unordered = parallel + ` responseOrder="unordered"`
	resume    = ` onError="resume"`
)

func requestIDs(reply dt.Reply) (ids []string) {
	for _, response := range reply.Responses {
		ids = append(ids, *response.RequestID)
	}
	return ids
}

func TestEachResultHasItsStatus(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	for code, status := range map[ldapwire.ResultCode]int{
		0: 200, 5: 200, 6: 200, 10: 200, 17: 400, 21: 400, 34: 400, 65: 400, 49: 401, 50: 403, 123: 403, 32: 404,
		20: 409, 66: 409, 68: 409, 122: 412, 51: 503, 52: 503, 3: 504, 1: 500, 4: 500, 53: 500, 80: 500, 4096: 500,
	} {
		outcomes := []string{code.String()}
		if status == 200 {
			outcomes = append(outcomes, "success") // no failure, so the batch goes on
		}
		requests := []string{dt.Subtree(fmt.Sprintf("code=%d", code)), dt.Delete("next")}
		r.Do(requests...).Want(t, status, outcomes...)
		r.At("/dsml").Do(requests...).Want(t, 200, outcomes...)
	}
}

func TestAParallelBatchIsConcurrentAndBounded(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{ParallelOperations: 4}), byDN)
	var requests []string
	for i := range 6 {
		requests = append(requests, dt.ID(i, dt.Delete("stall")))
	}
	done := r.Go(parallel, requests...)
	first := r.arrived(4)
	r.As("cn=other", "p").Do(dt.WhoAmI) // time for a fifth to arrive, were it sent
	same(t, 5, len(r.ldap.Operations()))

	first[3].Answer(ldapwire.Success)
	first[2].Answer(ldapwire.Success)
	for _, request := range append(r.arrived(7)[5:], first[1], first[0]) {
		request.Answer(ldapwire.Success)
	}
	same(t, []string{"0", "1", "2", "3", "4", "5"}, requestIDs(<-done))
}

func TestAnUnorderedBatchAnswersAsResultsCome(t *testing.T) {
	// With two at once, "last" is sent only when "quick" has ended.
	r := newRig(t, limited(gateway.Limits{ParallelOperations: 2}), byDN)
	done := r.Go(unordered, dt.ID("slow", dt.Delete("stall")), dt.ID("quick", dt.Delete("a")), dt.ID("large", dt.Subtree("entries=3000")), dt.ID("last", dt.Delete("b")))
	r.arrived(4)[0].Answer(ldapwire.Success)
	got := requestIDs(<-done)
	if len(got) != 4 || slices.Index(got, "large") > slices.Index(got, "slow") {
		t.Errorf("answered in the order %v", got)
	}
}

func TestLargeSearchesInParallelDoNotMix(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	for _, attributes := range []string{parallel, unordered} {
		var requests []string
		for i := range 6 {
			requests = append(requests, dt.ID(700-100*i, dt.Subtree(fmt.Sprint("entries=", 700-100*i))))
		}
		for _, response := range r.Batch(attributes, requests...).Want(t, 200, slices.Repeat([]string{"success"}, 6)...).Responses {
			same(t, *response.RequestID, fmt.Sprint(len(response.Entries)))
		}
	}
}

func TestAParallelBatchSaysWhatItDidNotAttempt(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{ParallelOperations: 1}), byDN)
	requests := []string{dt.Delete("a"), dt.Delete("code=32"), dt.Delete("b"), dt.Abandon("x"), dt.Delete("c")}
	r.Batch(parallel, requests...).Want(t, 404, "success", "noSuchObject", "!notAttempted", "!notAttempted")
	same(t, 2, len(r.ldap.Operations()))
	r.Batch(parallel+resume, requests...).Want(t, 404, "success", "noSuchObject", "success", "success")
}

func TestControlsAndReferencesPassBothWays(t *testing.T) {
	r := newRig(t, gateway.Config{}, fakeldap.OnOperations(func(r *fakeldap.Request) {
		if _, search := r.Op.(*ldapwire.SearchRequest); search {
			r.Send(&ldapwire.SearchResultReference{URIs: []string{"ldap://other/dc=x"}})
			sendEntries(r, 1)
		}
		r.Send(ldapwire.ResponseTo(r.Op, ldapwire.Result{}), r.Controls...)
	}))
	control := []ldapwire.Control{{Type: "1.2.3", Critical: true, Value: []byte{0xff, 0}}}
	for _, request := range []string{dt.Subtree(""), dt.Add(""), dt.Delete(""), dt.Extended("1.2", nil), dt.Extended("1.2", []byte("v"))} {
		same(t, control, r.Do(dt.Controlled("1.2.3", control[0].Value, request)).Want(t, 200, "success").Responses[0].Controls)
	}
	got := r.Do(dt.Subtree("dc=x")).Responses[0]
	same(t, []any{1, "ldap://other/dc=x"}, []any{len(got.Entries), got.References[0].URIs[0]})
}

func TestAnAuthRequestNeedsNoWhoAmI(t *testing.T) {
	r := newRig(t, gateway.Config{}, fakeldap.On[*ldapwire.ExtendedRequest](func(r *fakeldap.Request) { r.Answer(ldapwire.ProtocolError) }))
	r.Do(`<authRequest principal="hss-2"/>`, dt.Delete("cn=a")).Want(t, 200, "success", "success")
	same(t, []ldapwire.Control{{Type: ldapext.OIDProxiedAuthz, Critical: true, Value: []byte("u:hss-2")}},
		fakeldap.Only[*ldapwire.DeleteRequest](r.ldap.Operations())[0].Controls)
}

func TestAWriteThatWasSentIsNeverSentAgain(t *testing.T) {
	var config gateway.Config
	config.Pool.ResponseTimeout = 2 * time.Second
	r := newRig(t, config, byDN)
	r.Do(dt.Delete("hangup"), dt.Delete("next")).Want(t, 502, "!connectionClosed").Says(t, "outcome unknown")
	r.Do(dt.Delete("stall")).Want(t, 504, "!connectionClosed").Says(t, "outcome unknown", "response_timeout")
	arrived := r.arrived(3)
	same(t, []any{3, &ldapwire.AbandonRequest{MessageID: arrived[1].ID}}, []any{len(arrived), arrived[2].Op})
}

func TestASearchThatBreaksOffNeverLooksComplete(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	r.Do(dt.Subtree("hangup")).Want(t, 502, "!connectionClosed")
	same(t, 2, len(r.ldap.Operations())) // it had delivered nothing, so it was tried again
	same(t, 3, len(r.Do(dt.Subtree("entries=3,hangup")).Want(t, 502, "unavailable").Responses[0].Entries))
	same(t, 3, len(r.ldap.Operations()))

	r.ldap.Handle(fakeldap.On[*ldapwire.SearchRequest](func(r *fakeldap.Request) {
		r.Send(&ldapwire.SearchResultEntry{Attributes: []ldapwire.Attribute{{Type: "x_odd"}}})
		r.Send(&ldapwire.SearchResultReference{})
	}))
	r.Do(dt.Subtree("cn=group")).Want(t, 500, "other").Says(t, "x_odd", "a reference with no URI")
}

func TestADeadUpstreamGetsAClearAnswer(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	r.ldap.Stop()
	got := r.Do(dt.ID(1, dt.Delete("a")), dt.ID(2, dt.Delete("b"))).Want(t, 503, "!couldNotConnect").Says(t, r.ldap.URL)
	same(t, []any{[]string{"1"}, "1"}, []any{requestIDs(got), got.HTTPHeader.Get("Retry-After")})
	r.At("/dsml").Batch(resume, dt.Delete("a"), dt.Delete("b")).Want(t, 200, "!couldNotConnect", "!couldNotConnect")
	r.Do().Want(t, 503, "!couldNotConnect")
	r.ldap.Restart(t)
	r.nothingArrived()
}

func TestCloseAnswersThoseWhoWait(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	write, read := r.Go("", dt.Delete("stall")), r.Go("", dt.Subtree("stall"))
	r.arrived(2)
	r.gateway.Close()
	(<-write).Want(t, 502, "!connectionClosed").Says(t, "outcome unknown")
	if got := (<-read).Want(t, 503, "!connectionClosed"); strings.Contains(got.Body, "outcome unknown") {
		t.Errorf("a read has no unknown outcome: %s", got.Body)
	}
}

func TestQuickRequestsLeaveNothingBehind(t *testing.T) {
	var config gateway.Config
	config.Pool.ResponseTimeout = time.Hour
	r := newRig(t, config, byDN)
	searches := slices.Repeat([]string{dt.Abandon("nothing"), dt.ID(1, dt.Subtree("a"))}, 50)
	r.Do(searches...)
	connections, goroutines := len(fakeldap.Only[*ldapwire.BindRequest](r.ldap.Received())), runtime.NumGoroutine()
	for range 200 {
		r.Do(searches...).Want(t, 200, slices.Repeat([]string{"success"}, 50)...)
	}
	same(t, connections, len(fakeldap.Only[*ldapwire.BindRequest](r.ldap.Received())))
	testenv.Eventually(t, "the goroutines fall back", func() bool { return runtime.NumGoroutine() <= goroutines })
}

// A client that has only closed its sending side still reads the reply.
func TestABatchThatIsBrokenOffNeverLooksComplete(t *testing.T) {
	for _, attributes := range []string{"", resume, parallel, parallel + resume} {
		ctx, leave := context.WithCancel(t.Context())
		log, _ := observer.New(zap.InfoLevel)
		config := limited(gateway.Limits{ParallelOperations: 1})
		config.AccessLog = zap.New(log, zap.Hooks(func(zapcore.Entry) error { leave(); return nil }))
		r := newRig(t, config, byDN)
		request := httptest.NewRequestWithContext(ctx, "POST", "/ud", strings.NewReader(dt.Batch(attributes, dt.Delete("a"), dt.Delete("stall"))))
		request.SetBasicAuth("cn=fe", "secret")
		reply := httptest.NewRecorder()
		r.gateway.ServeHTTP(reply, request)
		same(t, []int{500, 1, 1}, []int{reply.Code, strings.Count(reply.Body.String(), "<delResponse"), strings.Count(reply.Body.String(), "<errorResponse")})
	}
}

func TestAReferralThatStopsABatchIsAFailure(t *testing.T) {
	refer := func(r *fakeldap.Request) { r.Answer(ldapwire.Referral) }
	r := newRig(t, gateway.Config{}, onExtended(ldapext.OIDWhoAmI, refer))
	r.Do(`<authRequest principal="u:other"/>`, dt.Delete("a")).Want(t, 500, "referral")
	r.ldap.Handle(onExtended(ldapext.OIDTxnEnd, refer))
	r.WithBlocks(dt.Atomic).Do(dt.Delete("a")).Want(t, 500, "referral")
}
