package gateway_test

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// stateful gives every client the same cookie and transaction identifier.
var stateful = fakeldap.OnOperations(func(r *fakeldap.Request) {
	extended, _ := r.Op.(*ldapwire.ExtendedRequest)
	switch {
	case ldapext.Find(r.Controls, ldapext.OIDPagedResults) != nil && target(r) != "last":
		r.Send(&ldapwire.SearchResultDone{}, ldapwire.Control{Type: ldapext.OIDPagedResults, Value: ldapext.Paging{Cookie: "same"}.Encode()})
	case extended != nil && extended.Name == ldapext.OIDTxnStart:
		r.Send(&ldapwire.ExtendedResponse{Value: []byte("same")})
	default:
		byDN(r)
	}
})

func page(dn, cookie string) string {
	return dt.Controlled(ldapext.OIDPagedResults, ldapext.Paging{Size: 10, Cookie: cookie}.Encode(), dt.Subtree(dn))
}

func (r rig) firstPage() (cookie string) {
	paging, err := ldapext.DecodePaging(r.Do(page("a", "")).Want(r.t, 200, "success").Responses[0].Controls[0].Value)
	testenv.Must(r.t, err)
	return paging.Cookie
}

func (r rig) last() *fakeldap.Request {
	arrived := r.ldap.Operations()
	return arrived[len(arrived)-1]
}

func TestTwoClientsMayHoldTheSameCookie(t *testing.T) {
	r := newRig(t, gateway.Config{}, stateful)
	cookies := []string{r.firstPage(), r.firstPage()}
	firsts := r.ldap.Operations()
	for _, i := range []int{0, 1, 1, 0} {
		r.Do(page("a", cookies[i])).Want(t, 200, "success")
		same(t, ldapext.Paging{Size: 10, Cookie: "same"}.Encode(), r.last().Controls[0].Value)
		same(t, []bool{true, false}, []bool{r.last().Conn == firsts[i].Conn, r.last().Conn == firsts[1-i].Conn})
	}
}

func TestACookieIsNeverReplayedOnAnotherUpstream(t *testing.T) {
	second := fakeldap.Start(t, stateful)
	var config gateway.Config
	config.Pool.Upstreams = []string{second.URL}
	r := newRig(t, config, stateful)
	cookie := r.firstPage()
	r.ldap.Stop()
	r.Do(page("a", cookie)).Want(t, 502, "!connectionClosed")
	r.Do(page("a", cookie)).Want(t, 400, "!other").Says(t, "start it again")
	same(t, 0, len(second.Operations()))
	r.firstPage()
	same(t, 1, len(second.Operations()))
}

func TestAHandleServesOnlyItsPurpose(t *testing.T) {
	r := newRig(t, gateway.Config{}, stateful)
	txnID := r.Do(dt.Extended(ldapext.OIDTxnStart, nil)).Responses[0].Value
	r.Do(page("last", string(txnID))).Want(t, 400, "!other")
	r.Do(dt.Controlled(ldapext.OIDTxnSpec, []byte(r.firstPage()), dt.Delete("a"))).Want(t, 400, "!other")
}

func TestPinsAreBounded(t *testing.T) {
	r := newRig(t, gateway.Config{}, stateful)
	begin := r.WithBlocks(dt.Session("BeginSession", ""))
	cookie := r.firstPage()
	for range 99 {
		begin.Do().Want(t, 200)
	}
	begin.Do().Want(t, 503, "!notAttempted").Says(t, "pinned_sessions")
	begin.As("cn=other", "secret").Do().Want(t, 200)
	r.Do(dt.Subtree("a"), dt.Delete("b"), page("last", cookie)).Want(t, 200, "success", "success", "success")
	begin.Do().Want(t, 200)
}

func TestAnIdleTransactionEndsWithItsConnection(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{PinIdleTimeout: 50 * time.Millisecond}), stateful)
	txnID := r.Do(dt.Extended(ldapext.OIDTxnStart, nil)).Responses[0].Value
	testenv.Eventually(t, "the connection is closed", r.last().Conn.Closed)
	r.Do(dt.Controlled(ldapext.OIDTxnSpec, txnID, dt.Delete("a"))).Want(t, 400, "!other").Says(t, "pin_idle_timeout")
}

func TestStateThatMayBeLeftEndsWithItsConnection(t *testing.T) {
	start := dt.Extended(ldapext.OIDTxnStart, nil)
	end := func(id string) string {
		return dt.Extended(ldapext.OIDTxnEnd, ldapext.TxnEnd{Commit: true, ID: id}.Encode())
	}
	for name, c := range map[string]struct {
		endsWith ldapwire.ResultCode
		requests []string
	}{
		"an unfinished paged search":   {ldapwire.Success, []string{page("a", "")}},
		"an open transaction":          {ldapwire.Success, []string{start}},
		"a commit of another":          {ldapwire.UnwillingToPerform, []string{start, end("other")}},
		"a commit that is turned away": {ldapwire.Busy, []string{start, end("same")}},
		"a commit whose control fails": {ldapwire.UnavailableCriticalExtension, []string{start, dt.Controlled(ldapext.OIDManageDsaIT, nil, end("same"))}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, gateway.Config{}, onExtended(ldapext.OIDTxnEnd, func(r *fakeldap.Request) { r.Answer(c.endsWith) }))
			id := r.WithBlocks(dt.Session("BeginSession", "")).Do(c.requests...).SessionID()
			r.WithBlocks(dt.Session("EndSession", id)).Do().Want(t, 200)
			testenv.Eventually(t, "the connection is closed", r.last().Conn.Closed)
		})
	}
}

func TestAPinInUseDoesNotExpire(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{PinIdleTimeout: 20 * time.Millisecond}), stateful)
	done := r.WithBlocks(dt.Session("BeginSession", "")).Go("", dt.Delete("stall"))
	running := r.arrived(1)[0]
	r.firstPage()
	testenv.Eventually(t, "a younger pin has expired", r.last().Conn.Closed)
	running.Answer(ldapwire.Success)
	(<-done).Want(t, 200, "success")
}

func onExtended(oid string, handler fakeldap.Handler) fakeldap.Handler {
	return func(r *fakeldap.Request) {
		if extended, ok := r.Op.(*ldapwire.ExtendedRequest); ok && extended.Name == oid {
			handler(r)
		} else {
			stateful(r)
		}
	}
}

func TestAnAtomicBatchUnderFaults(t *testing.T) {
	answer := func(code ldapwire.ResultCode) fakeldap.Handler {
		return func(r *fakeldap.Request) { r.Answer(code) }
	}
	for name, c := range map[string]struct {
		handler  fakeldap.Handler
		second   string
		status   int
		outcomes []string
		says     string
		sent     int
	}{
		"no transactions":        {onExtended(ldapext.OIDTxnStart, answer(ldapwire.ProtocolError)), "b", 500, []string{"!other", "!notAttempted"}, "RFC 5805", 1},
		"too many transactions":  {onExtended(ldapext.OIDTxnStart, answer(ldapwire.Busy)), "b", 503, []string{"!other", "!notAttempted"}, "nothing was run", 1},
		"lost before the commit": {stateful, "hangup", 502, []string{"!notAttempted", "!connectionClosed"}, "nothing has changed", 3},
		"a referral":             {stateful, "code=10", 500, []string{"!notAttempted", "referral"}, "nothing has changed", 4},
		"lost in the commit":     {onExtended(ldapext.OIDTxnEnd, fakeldap.Hangup), "b", 502, slices.Repeat([]string{"!connectionClosed"}, 2), "outcome unknown", 4},
		"refused as a whole":     {onExtended(ldapext.OIDTxnEnd, answer(ldapwire.Unavailable)), "b", 503, []string{"unavailable", "unavailable"}, "", 4},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, gateway.Config{}, c.handler)
			r.WithBlocks(dt.Atomic).Do(dt.Delete("a"), dt.Delete(c.second)).Want(t, c.status, c.outcomes...).Says(t, c.says)
			same(t, c.sent, len(r.ldap.Operations()))
		})
	}
}

func TestAbandoningPartOfAnAtomicBatchEndsItsConnection(t *testing.T) {
	r := newRig(t, gateway.Config{}, stateful)
	done := r.WithBlocks(dt.Atomic).Go("", dt.ID(1, dt.Delete("a")), dt.Delete("stall"))
	conn := r.arrived(3)[2].Conn
	r.Do(dt.Abandon(1)).Want(t, 200)
	(<-done).Want(t, 500, "!notAttempted", "!other")
	testenv.Eventually(t, "the connection is closed", conn.Closed)
	same(t, 1, len(fakeldap.Only[*ldapwire.ExtendedRequest](r.ldap.Operations())))
}

func TestIdlePinsDoNotKeepAnAtomicBatchFromRunning(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{PinnedSessions: 1}), stateful)
	done := r.WithBlocks(dt.Atomic).Go("", dt.Delete("stall"))
	running := r.arrived(2)[1]
	r.firstPage()
	r.As("cn=other", "secret").WithBlocks(dt.Atomic).Do(dt.Delete("a")).Want(t, 200, "success")
	running.Answer(ldapwire.Success)
	(<-done).Want(t, 200, "success")
	r.Do(page("a", "")).Want(t, 503, "!notAttempted")
}

func TestAParallelBatchInASessionKeepsItsRules(t *testing.T) {
	r := newRig(t, gateway.Config{}, stateful)
	begin := r.WithBlocks(dt.Session("BeginSession", ""))
	begin.Batch(parallel, dt.Delete("code=32"), dt.Delete("a")).Want(t, 404, "noSuchObject", "!notAttempted")
	begin.Batch(parallel+resume, dt.ID(1, dt.Subtree("stall")), dt.Abandon(1), dt.Delete("a")).Want(t, 500, "canceled", "success")
}

// The second would fill its connection while it waits for the first to be answered.
func TestParallelSearchesOnOnePinDoNotBlockEachOther(t *testing.T) {
	r := newRig(t, gateway.Config{}, stateful)
	cookie := r.firstPage()
	more := ldapwire.Control{Type: ldapext.OIDPagedResults, Value: ldapext.Paging{Cookie: "same"}.Encode()}
	r.ldap.Handle(fakeldap.OnOperations(func(r *fakeldap.Request) {
		go func() {
			sendEntries(r, map[string]int{"large": 6000, "small": 1000}[target(r)])
			r.Send(&ldapwire.SearchResultDone{}, more)
		}()
	}))
	r.Batch(parallel, page("large", cookie), page("small", cookie)).Want(t, 200, "success", "success")
}

func TestAnUpdateDoesNotJoinATransactionOfAnotherPrincipal(t *testing.T) {
	const asOne, asTwo = `<authRequest principal="u:one"/>`, `<authRequest principal="u:two"/>`
	r := newRig(t, gateway.Config{}, stateful)
	start := dt.Extended(ldapext.OIDTxnStart, nil)
	own := dt.Controlled(ldapext.OIDTxnSpec, r.Do(start).Responses[0].Value, dt.Delete("a"))
	ones := dt.Controlled(ldapext.OIDTxnSpec, r.Do(asOne, start).Responses[1].Value, dt.Delete("a"))
	r.Do(asOne, own).Want(t, 400, "success", "!other").Says(t, "authRequest")
	r.Do(asTwo, ones).Want(t, 400, "success", "!other")
	r.Do(asOne, ones).Want(t, 200, "success", "success")
	r.Do(ones).Want(t, 200, "success")
}

func TestAMisspeltAtomicHeaderRunsNothing(t *testing.T) {
	r := newRig(t, gateway.Config{}, stateful)
	for _, block := range []string{`<atomic xmlns="urn:udgate:1"/>`, `<Atomic xmlns="urn:udgate"/>`, `<Atomic/>`} {
		r.WithBlocks(block).Do(dt.Delete("a")).Want(t, 400, "Fault:Client").Says(t, "urn:udgate:1")
	}
	r.nothingArrived()
}

func TestAnAtomicBatchMayRepeatARequestID(t *testing.T) {
	r := newRig(t, gateway.Config{}, stateful)
	done := r.WithBlocks(dt.Atomic).Go("", dt.ID(1, dt.Delete("a")), dt.ID(1, dt.Delete("stall")))
	r.arrived(3)
	r.Do(dt.Abandon(1)).Want(t, 200)
	(<-done).Want(t, 500, "!notAttempted", "!other")
}

func TestAPinEndsWithItsTransactionOrItsConnection(t *testing.T) {
	for name, c := range map[string]struct {
		end     func(*fakeldap.Conn)
		status  int
		outcome string
	}{
		"aborted": {func(conn *fakeldap.Conn) {
			conn.Send(ldapwire.Message{Op: &ldapwire.ExtendedResponse{Name: ldapext.OIDTxnAborted, Value: []byte("same")}})
		}, 400, "!other"},
		"closed":       {(*fakeldap.Conn).Close, 502, "!connectionClosed"},
		"disconnected": {func(conn *fakeldap.Conn) { conn.Disconnect(ldapwire.Result{Code: ldapwire.Unavailable}) }, 502, "!connectionClosed"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, limited(gateway.Limits{PinnedSessions: 1}), stateful)
			start := dt.Extended(ldapext.OIDTxnStart, nil)
			txnID := r.Do(start).Responses[0].Value
			c.end(r.last().Conn)
			testenv.Eventually(t, "another can start", func() bool { return r.Do(start).Status == 200 })
			got := r.Do(dt.Extended(ldapext.OIDTxnEnd, ldapext.TxnEnd{Commit: true, ID: string(txnID)}.Encode())).Want(t, c.status, c.outcome)
			same(t, false, strings.Contains(got.Body, "outcome unknown"))
		})
	}
}

func TestFrontEndsThatPinAllTheyMayLeaveASessionForTheNext(t *testing.T) {
	var config gateway.Config
	config.Pool.MaxSessions, config.Pool.MaxWait = 64, 50*time.Millisecond
	r := newRig(t, config, stateful)
	for _, name := range []string{"cn=one", "CN=ONE", "cn = one", "cn=two"} {
		for status := 200; status == 200; {
			status = r.As(name, "secret").WithBlocks(dt.Session("BeginSession", "")).Do().Status
		}
	}
	testenv.Eventually(t, "another gets one", func() bool { return r.WithBlocks(dt.Atomic).Do(dt.Delete("a")).Status == 200 })
}

func TestASessionOutlastsAnAtomicBatchThatIsAbandoned(t *testing.T) {
	r := newRig(t, gateway.Config{}, stateful)
	session := dt.Session("Session", r.WithBlocks(dt.Session("BeginSession", "")).Do().SessionID())
	done := r.WithBlocks(session+dt.Atomic).Go("", dt.ID(1, dt.Delete("stall")))
	r.arrived(2)
	r.Do(dt.Abandon(1))
	(<-done).Want(t, 500, "!other")
	same(t, ldapext.TxnEnd{ID: "same"}.Request(), r.last().Op)
	r.WithBlocks(session).Do(dt.Delete("a")).Want(t, 200, "success")

	same(t, "", r.WithBlocks(session+dt.Atomic).Do(dt.Delete("hangup")).Want(t, 502, "!connectionClosed").SessionID())
}

func TestASessionWhoseClientLeavesUnansweredIsEnded(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{PinnedSessions: 1}), fakeldap.OnOperations(fakeldap.Stall))
	begin := dt.Session("BeginSession", "")
	ctx, leave := context.WithCancel(t.Context())
	var posting sync.WaitGroup
	posting.Go(func() {
		if response, err := r.Send(ctx, strings.NewReader(dt.Envelope(begin, dt.Batch("", dt.Read("cn=a"))))); err == nil {
			_ = response.Body.Close()
		}
	})
	testenv.Eventually(t, "the search is sent", func() bool { return len(r.ldap.Operations()) == 1 })
	leave()
	posting.Wait()
	testenv.Eventually(t, "another can begin", func() bool { return r.WithBlocks(begin).Do().Status == 200 })
}
