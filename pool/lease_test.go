package pool_test

import (
	"context"
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

func perConnection(requests []*fakeldap.Request) map[*fakeldap.Conn]int {
	counts := map[*fakeldap.Conn]int{}
	for _, r := range requests {
		counts[r.Conn]++
	}
	return counts
}

func TestShortOperationsShareFewSessions(t *testing.T) {
	p, server := fake(t, pool.Config{}, fakeldap.Stall)
	for range 32 {
		start(t.Context(), p, hss, query)
	}
	if n := len(perConnection(arrived(t, server, 32))); n > 2 {
		t.Errorf("32 callers use %d sessions", n)
	}
	for range 268 {
		start(t.Context(), p, hss, update)
	}
	for _, n := range perConnection(arrived(t, server, 300)) {
		if n > 64 {
			t.Errorf("a session has %d operations in flight", n)
		}
	}
	if n := p.Stats().Sessions; n > 6 {
		t.Errorf("300 callers use %d sessions: five hold them all, and one may open ahead of need", n)
	}
}

func TestFullSessionTakesAWaiterWhenOneOperationEnds(t *testing.T) {
	p, server := fake(t, pool.Config{MaxSessions: 1}, fakeldap.Stall)
	for range 66 {
		start(t.Context(), p, hss, query)
	}
	waiting(t, p, 2)
	arrived(t, server, 64)[0].Answer(ldapwire.Success)
	arrived(t, server, 65)
	equal(t, "waiters", p.Stats().Waiters, 1)
}

func TestLongOperationsHaveASessionEach(t *testing.T) {
	p, server := fake(t, pool.Config{}, fakeldap.Stall)
	for _, r := range []pool.Request{scan, scan, extended("1.2.3", nil), query} {
		start(t.Context(), p, hss, r)
	}
	equal(t, "sessions", len(perConnection(arrived(t, server, 4))), 4)
}

func TestSessionWhoseStateChangedIsClosed(t *testing.T) {
	p, server := fake(t, pool.Config{}, fakeldap.Succeed)
	for _, oid := range []string{ldapext.OIDStartTLS, ldapext.OIDTxnStart, "1.3.6.1.1.19", "1.2.840.113556.1.4.1781", "1.2.3"} {
		do(t, p, hss, extended(oid, nil)).succeeds(t)
		equal(t, "sessions after "+oid, p.Stats().Sessions, 0)
	}
	do(t, p, hss, extended(ldapext.OIDCancel, nil)).succeeds(t)
	becomes(t, "only the unspoiled session is open", server.Open, 1)
}

func TestLongOperationsLeaveRoomForShortOnes(t *testing.T) {
	for key, config := range map[string]pool.Config{
		"max_sessions (3 of 4)":              {MaxSessions: 4, MaxWait: brief},
		"max_sessions_per_identity (3 of 4)": {MaxSessionsPerIdentity: 4, MaxWait: brief},
	} {
		t.Run(key, func(t *testing.T) {
			p, _ := fake(t, config, fakeldap.Succeed)
			for range 3 {
				t.Cleanup(pin(t, p, hss).Close)
			}
			do(t, p, hss, scan).fails(t, pool.Busy, false, "max_wait", key)
			do(t, p, hss, query).succeeds(t)
		})
	}
}

func TestWaitersAreServedInOrderAndBounded(t *testing.T) {
	p, server := fake(t, pool.Config{MaxSessions: 1, MaxWaiters: 3}, fakeldap.Succeed)
	pinned := pin(t, p, hss)
	order := []pool.Identity{pcrf, hss, admin}
	var results []<-chan outcome
	for i, id := range order {
		results = append(results, start(t.Context(), p, id, scan))
		waiting(t, p, i+1)
	}
	do(t, p, hss, query).fails(t, pool.Busy, false, "max_waiters (3)", "max_sessions (1)")
	pinned.Release()
	for i, id := range order {
		(<-results[i]).succeeds(t)
		equal(t, "served", server.Operations()[i].BoundAs, id.Name)
	}
}

func TestCanceledWaiterLeavesTheQueue(t *testing.T) {
	p, _ := fake(t, pool.Config{MaxSessions: 1}, fakeldap.Succeed)
	defer pin(t, p, hss).Close()
	ctx, cancel := context.WithCancel(t.Context())
	done := start(ctx, p, hss, update)
	waiting(t, p, 1)
	cancel()
	(<-done).fails(t, pool.Canceled, false)
	equal(t, "waiters", p.Stats().Waiters, 0)
}

func TestOneIdentityCannotFillTheQueueAgainstAnother(t *testing.T) {
	p, _ := fake(t, pool.Config{MaxSessions: 1, MaxWaiters: 2}, fakeldap.Succeed)
	pinned := pin(t, p, hss)
	older := start(t.Context(), p, hss, scan)
	waiting(t, p, 1)
	newer := start(t.Context(), p, hss, scan)
	waiting(t, p, 2)
	other := start(t.Context(), p, pcrf, scan)
	(<-newer).fails(t, pool.Busy, false, "max_waiters")
	pinned.Release()
	(<-older).succeeds(t)
	(<-other).succeeds(t)
}

func TestIdleSessionOfAnotherIdentityMakesRoom(t *testing.T) {
	p, server := fake(t, pool.Config{MaxSessions: 2}, fakeldap.Succeed)
	for _, id := range []pool.Identity{hss, pcrf, hss, admin} {
		do(t, p, id, query).succeeds(t)
	}
	ops := server.Operations()
	testenv.Eventually(t, "the session that was idle longest closes", ops[1].Conn.Closed)
	equal(t, "the other is closed", ops[0].Conn.Closed(), false)
}

func TestSharedSessionThatIsNeverIdleStillGivesWay(t *testing.T) {
	for name, rival := range map[string]struct {
		id pool.Identity
		r  pool.Request
	}{"another identity": {pcrf, query}, "its own long search": {hss, scan}} {
		t.Run(name, func(t *testing.T) {
			p, server := fake(t, pool.Config{MaxSessions: 1}, fakeldap.On[*ldapwire.DeleteRequest](fakeldap.Stall))
			start(t.Context(), p, hss, update)
			running := arrived(t, server, 1)[0]
			done := start(t.Context(), p, rival.id, rival.r)
			waiting(t, p, 1)
			start(t.Context(), p, hss, update) // would keep the session busy, if it could join
			waiting(t, p, 2)
			running.Answer(ldapwire.Success)
			(<-done).succeeds(t)
		})
	}
}
