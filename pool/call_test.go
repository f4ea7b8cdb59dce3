package pool_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

func TestRequestAndResponsesPassUnchanged(t *testing.T) {
	controls := []ldapwire.Control{{Type: "1.2.3", Critical: true, Value: []byte{0, 0xff}}}
	parts := []ldapwire.Op{entry, &ldapwire.SearchResultReference{URIs: []string{"ldap:///"}}, &ldapwire.IntermediateResponse{Name: "1.2.4"}}
	done := &ldapwire.SearchResultDone{Result: ldapwire.Result{Code: ldapwire.SizeLimitExceeded, Diagnostic: "enough"}}
	for name, r := range map[string]pool.Request{"shared": query, "alone": scan} {
		t.Run(name, func(t *testing.T) {
			p, server := fake(t, pool.Config{}, func(r *fakeldap.Request) {
				for _, part := range parts {
					r.Send(part)
				}
				r.Send(done, controls...)
			})
			var seen []ldapwire.Op
			r.Controls, r.Each = controls, func(m ldapwire.Message) error { seen = append(seen, m.Op); return nil }
			id := pool.Identity{Name: "cn=абонент 用户,dc=udr", Password: "\x00 é"}
			response, err := p.Do(t.Context(), id, r)
			if err != nil {
				t.Fatal(err)
			}
			request, bind := server.Operations()[0], fakeldap.Only[*ldapwire.BindRequest](server.Received())[0]
			have := []any{bind.Op, request.Op, request.Controls, seen, response}
			want := []any{
				&ldapwire.BindRequest{Version: 3, Name: id.Name, Password: id.Password}, r.Op, controls, parts,
				ldapwire.Message{ID: request.ID, Op: done, Controls: controls},
			}
			if diff := cmp.Diff(want, have); diff != "" {
				t.Fatal(diff)
			}
		})
	}
}

func TestUnfitRequestsAreNotSent(t *testing.T) {
	p, server := fake(t, pool.Config{MaxMessageSize: 1000}, fakeldap.Succeed)
	for _, op := range []ldapwire.Op{
		nil, &ldapwire.BindRequest{}, &ldapwire.UnbindRequest{}, &ldapwire.AbandonRequest{}, &ldapwire.AddResponse{}, &ldapwire.SearchRequest{},
	} {
		do(t, p, hss, pool.Request{Op: op}).fails(t, pool.Invalid, false)
	}
	const envelope = 11
	sized := func(n int) pool.Request {
		return pool.Request{Op: &ldapwire.DeleteRequest{DN: strings.Repeat("x", n-envelope)}}
	}
	do(t, p, hss, sized(1001)).fails(t, pool.TooLarge, false, "1001 bytes", "max_message_size")
	do(t, p, pool.Identity{Name: strings.Repeat("x", 1001)}, query).fails(t, pool.TooLarge, false, "credentials")
	do(t, p, hss, sized(1000)).succeeds(t)
	equal(t, "operations", len(server.Operations()), 1)
}

func TestCancelSendsTheRequestAndThenAbandon(t *testing.T) {
	for name, r := range map[string]pool.Request{"query": query, "scan": scan, "update": update} {
		t.Run(name, func(t *testing.T) {
			p, server := fake(t, pool.Config{}, fakeldap.Stall)
			ctx, cancel := context.WithCancelCause(t.Context())
			cause := &pool.Abandon{Controls: []ldapwire.Control{{Type: "1.2.3"}}}
			r.Sent = func() { cancel(cause) }
			got(p.Do(ctx, hss, r)).wraps(t, cause).fails(t, pool.Canceled, true)
			ops := arrived(t, server, 2)
			want := ldapwire.Message{ID: ops[1].ID, Op: &ldapwire.AbandonRequest{MessageID: ops[0].ID}, Controls: cause.Controls}
			if diff := cmp.Diff(want, ops[1].Message); diff != "" {
				t.Fatal(diff)
			}

			// The late answer is nobody's, and the session goes on.
			ops[0].Answer(ldapwire.Other)
			server.Handle(nil)
			do(t, p, hss, r).succeeds(t)
			equal(t, "binds", binds(server), 1)
		})
	}
}

func TestCanceledContextSendsNothing(t *testing.T) {
	p, server := fake(t, pool.Config{}, fakeldap.Succeed)
	authenticate(t, p, hss).succeeds(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	got(p.Do(ctx, hss, update)).fails(t, pool.Canceled, false)
	do(t, p, hss, query).succeeds(t)
	equal(t, "operations", len(server.Operations()), 1)
}

func TestCancelReturnsThoughTheServerHasStoppedReading(t *testing.T) {
	p, _ := fake(t, pool.Config{}, func(r *fakeldap.Request) { <-r.Conn.Done() })
	large := pool.Request{Op: &ldapwire.DeleteRequest{DN: strings.Repeat("x", 4<<20)}}
	// The socket's buffers fill, then the backlog, and then nothing more is queued.
	for range 100 {
		ctx, cancel := context.WithTimeout(t.Context(), brief)
		_, err := p.Do(ctx, hss, large)
		cancel()
		failure, _ := errors.AsType[*pool.Error](err)
		equal(t, "kind", failure.Kind, pool.Canceled)
		if !failure.Sent && p.Stats().Sessions > 0 {
			return
		}
	}
	t.Fatal("the backlog has no bound")
}

// flood answers a search with entries of 1 KiB, counting them, for as long as
// the connection takes them.
func flood(sent *atomic.Int64, most int64) fakeldap.Handler {
	large := &ldapwire.SearchResultEntry{DN: strings.Repeat("x", 1024)}
	return fakeldap.On[*ldapwire.SearchRequest](func(r *fakeldap.Request) {
		go func() {
			for sent.Load() < most && r.Send(large) {
				sent.Add(1)
			}
			r.Answer(ldapwire.Success)
		}()
	})
}

// gated returns r with an Each that reports its first call, and blocks until
// proceed is closed.
func gated(r pool.Request, n *int) (gatedRequest pool.Request, began, proceed chan struct{}) {
	began, proceed = make(chan struct{}), make(chan struct{})
	r.Each = func(ldapwire.Message) error {
		if *n++; *n == 1 {
			close(began)
		}
		<-proceed
		return nil
	}
	return r, began, proceed
}

func TestSlowReaderHoldsBackTheServerAndNobodyElse(t *testing.T) {
	const total = 50_000
	var sent atomic.Int64
	const limit = time.Second
	p, _ := fake(t, pool.Config{ResponseTimeout: limit}, flood(&sent, total))
	entries := 0
	r, began, proceed := gated(scan, &entries)
	done := start(t.Context(), p, hss, r)
	<-began
	do(t, p, hss, update).succeeds(t)
	time.Sleep(limit + brief) // time in Each is not the server's silence
	if n := sent.Load(); n == total {
		t.Error("the pool took the whole result while its caller was blocked")
	}
	close(proceed)
	(<-done).succeeds(t)
	equal(t, "entries", entries, total)
}

func TestAbandonDoesNotWaitForABlockedEach(t *testing.T) {
	p, server := fake(t, pool.Config{}, fakeldap.On[*ldapwire.SearchRequest](func(r *fakeldap.Request) { r.Send(entry) }))
	ctx, cancel := context.WithCancel(t.Context())
	r, began, proceed := gated(scan, new(int))
	done := start(ctx, p, hss, r)
	<-began
	cancel()
	equal(t, "abandons", len(fakeldap.Only[*ldapwire.AbandonRequest](arrived(t, server, 2))), 1)
	close(proceed)
	(<-done).fails(t, pool.Canceled, true)
}

func TestOversizedAnswerOnASharedSessionFailsOnlyItsCaller(t *testing.T) {
	p, server := fake(t, pool.Config{MaxMessageSize: 64 << 10}, flood(new(atomic.Int64), 1000))
	r, _, proceed := gated(query, new(int))
	done := start(t.Context(), p, hss, r)
	equal(t, "abandons", len(fakeldap.Only[*ldapwire.AbandonRequest](arrived(t, server, 2))), 1)
	do(t, p, hss, update).succeeds(t)
	close(proceed)
	(<-done).fails(t, pool.Lost, true, "max_message_size")
	equal(t, "binds", binds(server), 1)
}

func TestErrorOrPanicInEachAbandons(t *testing.T) {
	p, server := fake(t, pool.Config{}, fakeldap.On[*ldapwire.SearchRequest](func(r *fakeldap.Request) { r.Send(entry) }))
	full := errors.New("disk full")
	r := scan
	r.Each = func(ldapwire.Message) error { return full }
	do(t, p, hss, r).wraps(t, full).fails(t, pool.Canceled, true)
	func() {
		defer func() { equal[any](t, "panic", recover(), full) }()
		r.Each = func(ldapwire.Message) error { panic(full) }
		do(t, p, hss, r)
	}()
	equal(t, "abandons", len(fakeldap.Only[*ldapwire.AbandonRequest](arrived(t, server, 4))), 2)
	equal(t, "in use", p.Stats().InUse, 0)
}

func TestSilenceTimesOutAbandonsAndRetiresTheSession(t *testing.T) {
	for name, r := range map[string]pool.Request{"query": query, "scan": scan, "update": update} {
		t.Run(name, func(t *testing.T) {
			p, server := fake(t, pool.Config{ResponseTimeout: brief}, fakeldap.Stall)
			do(t, p, hss, r).fails(t, pool.Timeout, true, "response_timeout")
			conn := arrived(t, server, 1)[0].Conn
			testenv.Eventually(t, "the session closes", conn.Closed)
			var kinds []string
			for _, r := range conn.Received()[2:] {
				kinds = append(kinds, fmt.Sprintf("%T", r.Op))
			}
			equal(t, "after the request", strings.Join(kinds, " "), "*ldapwire.AbandonRequest *ldapwire.UnbindRequest")
			equal(t, "operations", len(server.Operations()), 2)
		})
	}
}

func TestTimeoutBoundsSilenceAndNotTheWholeSearch(t *testing.T) {
	t.Parallel()
	const limit = time.Second
	p, _ := fake(t, pool.Config{ResponseTimeout: limit}, func(r *fakeldap.Request) {
		for range 15 {
			time.Sleep(limit / 10)
			r.Send(entry)
		}
		r.Answer(ldapwire.Success)
	})
	do(t, p, hss, scan).succeeds(t)
}

func TestTimeoutStretchesToTheSearchsOwnLimit(t *testing.T) {
	p, _ := fake(t, pool.Config{ResponseTimeout: brief}, func(r *fakeldap.Request) {
		time.Sleep(3 * brief)
		r.Answer(ldapwire.Success)
	})
	do(t, p, hss, pool.Request{Op: &ldapwire.SearchRequest{Filter: anything, TimeLimit: 60}}).succeeds(t)
}

func TestEachReplyBelongsToItsRequest(t *testing.T) {
	// The server answers twice, out of order, and among unsolicited messages.
	p, _ := fake(t, pool.Config{}, func(r *fakeldap.Request) {
		go func() {
			r.Conn.Send(ldapwire.Message{Op: &ldapwire.ExtendedResponse{Name: "1.2.3"}})
			for _, text := range []string{r.BoundAs + r.Op.(*ldapwire.DeleteRequest).DN, "duplicate"} {
				r.Send(&ldapwire.DeleteResponse{Result: ldapwire.Result{Diagnostic: text}})
			}
		}()
	})
	var callers sync.WaitGroup
	for i := range 200 {
		callers.Go(func() {
			id, dn := pool.Identity{Name: fmt.Sprint("user", i%50), Password: "secret"}, fmt.Sprint("cn=", i)
			o := do(t, p, id, pool.Request{Op: &ldapwire.DeleteRequest{DN: dn}})
			if o.err != nil || o.Op.(*ldapwire.DeleteResponse).Diagnostic != id.Name+dn {
				t.Errorf("%v asked for %s and got %+v, %v", id, dn, o.Op, o.err)
			}
		})
	}
	callers.Wait()
}

func TestQuickSearchesLeaveNoGoroutinesOrConnections(t *testing.T) {
	p, server := fake(t, pool.Config{ResponseTimeout: time.Hour}, fakeldap.Succeed)
	do(t, p, hss, query).succeeds(t)
	before := runtime.NumGoroutine()
	for range 5000 {
		do(t, p, hss, query).succeeds(t)
		do(t, p, hss, scan).succeeds(t)
	}
	testenv.Eventually(t, "the goroutines fall back", func() bool { return runtime.NumGoroutine() <= before })
	equal(t, "binds", binds(server), 1)
}

func TestQueryAllocatesLittle(t *testing.T) {
	p := open(t, pool.Config{}, testenv.StartSlapd(t, testenv.SlapdOptions{}).URL)
	r := counting(query, new(int))
	// Decoding the entry and the result takes ten. Under -race, sync.Pool drops some calls.
	if n := testing.AllocsPerRun(500, func() { do(t, p, admin, r) }); n > 14 {
		t.Errorf("a query takes %v allocations", n)
	}
}
