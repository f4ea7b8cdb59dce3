package gateway_test

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/greedy"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// An unread is a reply that has begun.
type unread struct {
	io.ReadCloser
	status int
}

func leaveUnread(t *testing.T, c dt.Client, body string) unread {
	response, err := c.Send(t.Context(), strings.NewReader(body))
	testenv.Must(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	return unread{response.Body, response.StatusCode}
}

// endless sends entries for the DN "endless" until that search is abandoned, and
// counts the searches that it is busy with.
func endless(busy *atomic.Int32, otherwise fakeldap.Handler) fakeldap.Handler {
	return func(r *fakeldap.Request) {
		if target(r) != "endless" {
			otherwise(r)
			return
		}
		busy.Add(1)
		go func() {
			defer busy.Add(-1)
			abandons := func(other *fakeldap.Request) bool {
				abandon, ok := other.Op.(*ldapwire.AbandonRequest)
				return ok && abandon.MessageID == r.ID
			}
			for open := true; open && !slices.ContainsFunc(r.Conn.Received(), abandons); {
				open = sendEntries(r, 100) == 100
			}
		}()
	}
}

func TestOnlyStreamedSearchesKeepTheServerWaiting(t *testing.T) {
	var busy atomic.Int32
	r := newRig(t, limited(gateway.Limits{StreamedSearches: 2, WriteTimeout: time.Hour}), endless(&busy, byDN))
	fe := greedy.New(t, r.URL, "cn=greedy", "secret")
	fe.Open(4, fe.Addr(), fe.Message(dt.Batch("", dt.Subtree("endless"))))
	r.awaitMetric(`udgate_gateway_share_waiting{resource="streamed_searches"} 2`)
	testenv.Eventually(t, "the server is left with two", func() bool { return busy.Load() == 2 })
	same(t, 2, r.metric(`udgate_gateway_share_used{caller="cn=greedy",resource="streamed_searches"}`))

	same(t, 2000, len(fe.Do(dt.Subtree("entries=2000")).Want(t, 200, "success").Responses[0].Entries))
	leaveUnread(t, r.Client, dt.Batch("", dt.Subtree("endless")))
}

func TestSearchesThatFindNoRoomAreSentAgainAndArriveOnce(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{HeldReplies: mebibyte}), byDN)
	for _, attributes := range []string{parallel, unordered} {
		var requests []string
		for i := range 4 {
			requests = append(requests, dt.ID(i, dt.Subtree("entries=1200")))
		}
		for _, response := range r.Batch(attributes, requests...).Want(t, 200, slices.Repeat([]string{"success"}, 4)...).Responses {
			same(t, []any{1200, "cn=0", "cn=1199"}, []any{len(response.Entries), response.Entries[0].DN, response.Entries[1199].DN})
		}
	}
	same(t, true, len(fakeldap.Only[*ldapwire.SearchRequest](r.ldap.Operations())) > 8)
	r.awaitMetric(`udgate_gateway_held_bytes{kind="replies"} 0`)
}

func entryOf(size int) *ldapwire.SearchResultEntry {
	return &ldapwire.SearchResultEntry{DN: "cn=a", Attributes: []ldapwire.Attribute{{Type: "a", Values: []string{strings.Repeat("x", size)}}}}
}

// reading answers a read with an entry, and an update with it in a read control.
func reading(entry *ldapwire.SearchResultEntry) fakeldap.Handler {
	control := ldapwire.Control{Type: ldapext.OIDPostRead, Value: ldapext.EncodeEntry(entry)}
	return fakeldap.OnOperations(func(r *fakeldap.Request) {
		switch _, search := r.Op.(*ldapwire.SearchRequest); {
		case target(r) == "stall":
		case search:
			r.Send(entry)
			r.Answer(ldapwire.Success)
		case len(r.Controls) > 0:
			r.Send(&ldapwire.ModifyResponse{}, control)
		default:
			byDN(r)
		}
	})
}

func TestAnEntryThatIsLargerThanTheBudgetStillArrives(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{HeldReplies: 100_000}), reading(entryOf(mebibyte+1)))
	for _, request := range []string{dt.Read("a"), dt.Subtree("a")} {
		same(t, mebibyte+1, len(r.Batch(parallel, request, request).Want(t, 200, "success", "success").Values("a")[0]))
	}
}

func TestUpdatesWithLargeReadControlsAreSentOnceAndLoseNothing(t *testing.T) {
	const updates = 12
	r := newRig(t, limited(gateway.Limits{HeldReplies: 2 * mebibyte}), reading(entryOf(300_000)))
	got := r.At("/dsml").Post(greedy.Times(updates, parallel, greedy.ReadingUpdate("a"))).Want(t, 200, slices.Repeat([]string{"success"}, updates)...)
	for _, response := range got.Responses {
		same(t, 1, len(response.Controls))
	}
	same(t, updates, len(r.ldap.Operations()))
}

func TestAnUpdateGetsItsResultThoughItsControlFindsNoRoom(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{HeldReplies: 100_000}), reading(entryOf(300_000)))
	r.Do(greedy.ReadingUpdate("a")).Want(t, 200, "success").Says(t, "left out")
	same(t, 1, len(r.ldap.Operations()))
}

func TestASearchThatIsAbandonedInsideAnEntryIsStillValid(t *testing.T) {
	r := newRig(t, gateway.Config{}, reading(entryOf(mebibyte)))
	done := r.Go(parallel+resume, dt.Delete("stall"), dt.ID("large", dt.Read("a")))
	running := r.arrived(2)[0]
	testenv.Eventually(t, "the entry waits for its turn", func() bool { return r.metric(`udgate_gateway_held_bytes{kind="replies"}`) > mebibyte })
	r.Do(dt.Abandon("large")).Want(t, 200)
	running.Answer(ldapwire.Success)
	(<-done).Want(t, 500, "success", "canceled")
}

func TestALaterPageIsNeverSentTwice(t *testing.T) {
	var busy atomic.Int32
	r := newRig(t, limited(gateway.Limits{StreamedSearches: 1, HeldReplies: 8 * mebibyte, WriteTimeout: time.Hour}), endless(&busy, stateful))
	first, second := r.firstPage(), r.firstPage()
	stream := leaveUnread(t, r.Client, dt.Batch("", dt.Subtree("endless")))
	r.Do(page("endless", first)).Want(t, 200, "busy").Says(t, "incomplete", "streamed_searches")
	same(t, 4, len(fakeldap.Only[*ldapwire.SearchRequest](r.ldap.Operations())))

	// Now that the caller's pages are known to be large, the next waits to be a stream.
	done := r.Go("", page("last", second))
	r.awaitMetric(`udgate_gateway_share_waiting{resource="streamed_searches"} 1`)
	testenv.Must(t, stream.Close())
	(<-done).Want(t, 200, "success")
}

func TestAFullShareOfRepliesStopsOnlyItsOwnBatch(t *testing.T) {
	testenv.Slow(t)
	r := newRig(t, limited(gateway.Limits{HeldReplies: 24 * mebibyte}), reading(entryOf(500_000)))
	slow := leaveUnread(t, r.As("cn=greedy", "secret"), greedy.Times(60, resume, dt.Read("a")))
	for _, attributes := range []string{"", resume, parallel + resume} {
		r.Post(greedy.Times(3000, attributes, dt.ID(strings.Repeat("i", 50), dt.Delete("a")))).Want(t, 200, slices.Repeat([]string{"success"}, 3000)...)
	}
	reply, err := io.ReadAll(slow)
	testenv.Must(t, err)
	same(t, []int{503, 60}, []int{slow.status, bytes.Count(reply, []byte("<searchResponse")) + bytes.Count(reply, []byte("<errorResponse"))})
}

func TestABatchThatMeetsALimitStopsAndSaysSoForTheRest(t *testing.T) {
	var fewSessions gateway.Config
	fewSessions.Pool.MaxSessionsPerIdentity, fewSessions.Pool.MaxWait = 2, 100*time.Millisecond
	large := dt.Subtree("entries=300")
	for name, c := range map[string]struct {
		config   gateway.Config
		requests []string
		outcomes []string
	}{
		"held_replies":              {limited(gateway.Limits{HeldReplies: 400_000, ParallelOperations: 1}), []string{large, large, dt.Delete("a")}, []string{"success", "success", "!notAttempted"}},
		"pinned_sessions":           {limited(gateway.Limits{PinnedSessions: 1}), []string{page("a", "")}, []string{"!notAttempted"}},
		"max_sessions_per_identity": {fewSessions, []string{dt.Subtree("a")}, []string{"!couldNotConnect"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, c.config, stateful)
			r.firstPage()
			for _, attributes := range []string{"", resume, parallel, parallel + resume} {
				r.Batch(attributes, append(c.requests, dt.Delete("b"), dt.Delete("c"))...).
					Want(t, 503, append(c.outcomes, "!notAttempted", "!notAttempted")...).Says(t, name)
			}
			same(t, 0, len(fakeldap.Only[*ldapwire.DeleteRequest](r.ldap.Operations())))
		})
	}
}

func TestCloseAnswersThoseWhoWaitForRoom(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{BodySize: mebibyte, HeldBodies: mebibyte}), byDN)
	first := r.goPost(holdingBody(mebibyte))
	r.arrived(1)
	second := r.goPost(holdingBody(mebibyte))
	r.awaitMetric(`udgate_gateway_share_waiting{resource="body_bytes"} 1`)
	r.gateway.Close()
	(<-first).Want(t, 502, "!connectionClosed")
	(<-second).Want(t, 503, "Fault:Server").Says(t, "shutting down")
}
