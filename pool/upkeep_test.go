package pool_test

import (
	"context"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

func TestHeartbeatsDoNotKeepAnIdleSessionOpen(t *testing.T) {
	p, server := fake(t, pool.Config{IdleTimeout: 2 * brief, Heartbeat: brief / 5, Recheck: brief}, fakeldap.Succeed)
	do(t, p, hss, query).succeeds(t)
	becomes(t, "the session closes", server.Open, 0)
	becomes(t, "the identity is forgotten", func() int { return p.Stats().Identities }, 0)
}

func TestOldSessionFinishesItsWorkAndIsReplaced(t *testing.T) {
	p, server := fake(t, pool.Config{MaxAge: brief}, fakeldap.On[*ldapwire.DeleteRequest](fakeldap.Stall))
	done := start(t.Context(), p, hss, update)
	running := arrived(t, server, 1)[0]
	testenv.Eventually(t, "new work goes to a new session", func() bool {
		do(t, p, hss, query).succeeds(t)
		return binds(server) > 1
	})
	running.Answer(ldapwire.Success)
	(<-done).succeeds(t)
	testenv.Eventually(t, "the old session closes", running.Conn.Closed)
}

func TestUnansweredHeartbeatEndsTheSession(t *testing.T) {
	server := fakeldap.Start(t, func(r *fakeldap.Request) {
		if r.BoundAs == "" || !r.IsProbe() {
			fakeldap.Succeed(r)
		}
	})
	p := open(t, pool.Config{Heartbeat: brief / 5, ResponseTimeout: brief}, server.URL)
	s := pin(t, p, hss)
	defer s.Release()
	becomes(t, "the session closes", server.Open, 0)
	got(s.Do(t.Context(), query)).fails(t, pool.Lost, false, "heartbeat")
}

func TestDeadSessionIsReplacedThoughItsCallersGiveUpFirst(t *testing.T) {
	t.Parallel()
	p, server := fake(t, pool.Config{Heartbeat: 2 * brief, ResponseTimeout: 5 * brief, Recheck: time.Hour}, fakeldap.Succeed)
	do(t, p, hss, query)
	dead := arrived(t, server, 1)[0].Conn
	server.Handle(func(r *fakeldap.Request) {
		if r.Conn != dead {
			fakeldap.Succeed(r)
		}
	})
	testenv.Eventually(t, "an impatient caller gets an answer", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), brief)
		defer cancel()
		_, err := p.Do(ctx, hss, query)
		return err == nil
	})
}

func TestCloseFailsEveryCallerWhateverTheServerDoes(t *testing.T) {
	for name, handler := range map[string]fakeldap.Handler{
		"closes on Unbind": fakeldap.OnOperations(fakeldap.Stall),
		"ignores Unbind":   fakeldap.Stall,
		"stops reading":    func(r *fakeldap.Request) { <-r.Conn.Done() },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, server := fake(t, pool.Config{MaxSessionsPerIdentity: 1}, fakeldap.Succeed)
			authenticate(t, p, hss).succeeds(t)
			server.Handle(handler)
			running := start(t.Context(), p, hss, scan)
			arrived(t, server, 1)
			waiter := start(t.Context(), p, hss, update)
			waiting(t, p, 1)
			server.Handle(fakeldap.Stall)
			binding := start(t.Context(), p, pcrf, update)
			becomes(t, "the Bind arrives", server.Open, 2)
			server.Handle(handler)

			p.Close()
			(<-running).fails(t, pool.Closed, true)
			for _, o := range []outcome{<-waiter, <-binding, do(t, p, hss, query), authenticate(t, p, hss), {err: p.Ready()}} {
				o.fails(t, pool.Closed, false)
			}
			equal(t, "sessions", p.Stats().Sessions, 0)
		})
	}
}

func TestCloseDoesNotWaitForARequestThatCannotBeWritten(t *testing.T) {
	t.Parallel()
	p, server := fake(t, pool.Config{ResponseTimeout: ample * 60}, func(r *fakeldap.Request) { <-r.Conn.Done() })
	start(t.Context(), p, hss, update)
	arrived(t, server, 1)
	large := pool.Request{Op: &ldapwire.DeleteRequest{DN: string(make([]byte, 15<<20))}, Sent: p.Close}
	do(t, p, hss, large).fails(t, pool.Closed, true)
}
