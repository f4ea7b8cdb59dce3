package pool_test

import (
	"errors"
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

func TestReleasedSessionIsReusedOnlyIfClean(t *testing.T) {
	begin, commit := extended(ldapext.OIDTxnStart, nil), extended(ldapext.OIDTxnEnd, nil)
	for name, c := range map[string]struct {
		requests []pool.Request
		end      func(*pool.Session)
		kept     int
	}{
		"released":         {[]pool.Request{scan}, (*pool.Session).Release, 1},
		"closed":           {[]pool.Request{scan}, (*pool.Session).Close, 0},
		"committed":        {[]pool.Request{begin, update, commit}, (*pool.Session).Release, 1},
		"in a transaction": {[]pool.Request{begin, update}, (*pool.Session).Release, 0},
		"after StartTLS":   {[]pool.Request{extended(ldapext.OIDStartTLS, nil)}, (*pool.Session).Release, 0},
	} {
		t.Run(name, func(t *testing.T) {
			p, server := fake(t, pool.Config{}, fakeldap.Succeed)
			s := pin(t, p, hss)
			for _, r := range c.requests {
				got(s.Do(t.Context(), r)).succeeds(t)
			}
			equal(t, "pinned", p.Stats().Pinned, 1)
			c.end(s)
			s.Release()
			s.Close()
			got(s.Do(t.Context(), query)).fails(t, pool.Closed, false)
			stats := p.Stats()
			equal(t, "sessions, in use, pinned", [3]int{stats.Sessions, stats.InUse, stats.Pinned}, [3]int{c.kept, 0, 0})
			becomes(t, "the server agrees", server.Open, c.kept)
		})
	}
}

func TestReleaseFailsOperationsThatAreRunning(t *testing.T) {
	p, server := fake(t, pool.Config{}, fakeldap.Stall)
	s := pin(t, p, hss)
	results := make(chan outcome, 100)
	for range cap(results) {
		go func() { results <- got(s.Do(t.Context(), update)) }()
	}
	arrived(t, server, 64)
	s.Release()
	sent := 0
	for range cap(results) {
		o := <-results
		err, _ := errors.AsType[*pool.Error](o.err)
		if equal(t, "kind", err.Kind, pool.Closed); err.Sent {
			sent++
		}
	}
	becomes(t, "the session closes", server.Open, 0)
	equal(t, "reported as sent", sent, 64)
	equal(t, "operations", len(server.Operations()), 64)
}

func TestPinnedSessionOutlivesEveryLimitOnHeartbeats(t *testing.T) {
	p, server := fake(t, pool.Config{MaxAge: brief / 4, IdleTimeout: brief / 4, Recheck: brief / 4, Heartbeat: brief / 4}, fakeldap.Succeed)
	s := pin(t, p, hss)
	got(s.Do(t.Context(), scan)).succeeds(t)
	conn := server.Operations()[0].Conn
	testenv.Eventually(t, "heartbeats arrive", func() bool { return len(conn.Received()) > 8 })
	got(s.Do(t.Context(), scan)).succeeds(t)
	equal(t, "session", server.Operations()[1].Conn, conn)
	equal(t, "operations that are not probes", len(server.Operations()), 2)
	equal(t, "its binds", len(fakeldap.Only[*ldapwire.BindRequest](conn.Received())), 1)
	s.Release()
	testenv.Eventually(t, "it closes for its age", conn.Closed)
}

func TestLostPinIsNeverMovedToAnotherUpstream(t *testing.T) {
	first, second := fakeldap.Start(t, nil), fakeldap.Start(t, nil)
	p := open(t, pool.Config{}, first.URL, second.URL)
	s := pin(t, p, hss)
	defer s.Release()
	first.Stop()
	becomes(t, "its slot is freed", func() int { return p.Stats().Sessions }, 0)
	got(s.Do(t.Context(), scan)).fails(t, pool.Lost, false)
	equal(t, "binds on the second upstream", binds(second), 0)
}

func TestPinThatTimedOutTakesNoMoreWork(t *testing.T) {
	p, _ := fake(t, pool.Config{ResponseTimeout: brief}, fakeldap.Stall)
	s := pin(t, p, hss)
	got(s.Do(t.Context(), update)).fails(t, pool.Timeout, true)
	got(s.Do(t.Context(), update)).fails(t, pool.Lost, false, "timed out")
	s.Release()
	equal(t, "sessions", p.Stats().Sessions, 0)
}

func TestSessionTellsItsHolderOnceThatItHasEnded(t *testing.T) {
	for name, end := range map[string]func(*testing.T, *pool.Session, *fakeldap.Server){
		"released": func(_ *testing.T, s *pool.Session, _ *fakeldap.Server) { s.Release() },
		"closed":   func(_ *testing.T, s *pool.Session, _ *fakeldap.Server) { s.Close() },
		"lost": func(t *testing.T, s *pool.Session, server *fakeldap.Server) {
			server.Handle(fakeldap.OnOperations(func(r *fakeldap.Request) { r.Conn.Close() }))
			got(s.Do(t.Context(), update)).fails(t, pool.Lost, true)
			got(s.Do(t.Context(), update)).fails(t, pool.Lost, false)
		},
	} {
		t.Run(name, func(t *testing.T) {
			p, server := fake(t, pool.Config{}, fakeldap.Succeed)
			s, told := pin(t, p, hss), 0
			s.OnEnd(func() { told++ })
			got(s.Do(t.Context(), scan)).succeeds(t)
			equal(t, "calls while it lasts", told, 0)
			end(t, s, server)
			equal(t, "calls at its end", told, 1)
			s.Close()
			equal(t, "calls after a further Close", told, 1)
			s.OnEnd(func() { told++ })
			equal(t, "calls after a late OnEnd", told, 2)
		})
	}
}

func TestTimeoutOnAPinLeavesItsOtherOperationsRunning(t *testing.T) {
	p, server := fake(t, pool.Config{ResponseTimeout: brief}, fakeldap.Stall)
	s := pin(t, p, hss)
	defer s.Release()
	patient := *scan.Op.(*ldapwire.SearchRequest)
	patient.TimeLimit = 600
	searched := make(chan outcome, 1)
	go func() { searched <- got(s.Do(t.Context(), pool.Request{Op: &patient})) }()
	arrived(t, server, 1)
	got(s.Do(t.Context(), update)).fails(t, pool.Timeout, true)
	got(s.Do(t.Context(), update)).fails(t, pool.Lost, false, "timed out")
	server.Operations()[0].Answer(ldapwire.Success)
	(<-searched).succeeds(t)
}
