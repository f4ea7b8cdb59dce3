package pool_test

import (
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

func ready(t *testing.T, p *pool.Pool, want bool) {
	t.Helper()
	becomes(t, "readiness changes", func() bool { return p.Ready() == nil }, want)
}

func firstIsUp(t *testing.T, p *pool.Pool, want bool) {
	t.Helper()
	testenv.Eventually(t, "the first upstream's health is known", func() bool {
		u := p.Stats().Upstreams[0]
		return u.Up == want && (want || u.Err != nil)
	})
}

func TestReadyFollowsTheServerWithoutTraffic(t *testing.T) {
	server := fakeldap.Start(t, nil)
	server.Stop()
	p := open(t, pool.Config{HealthInterval: brief}, server.URL)
	outcome{err: p.Ready()}.fails(t, pool.Unreachable, false, server.URL)
	server.Restart(t)
	ready(t, p, true)
	server.Stop()
	ready(t, p, false)
	equal(t, "binds and operations", binds(server)+len(server.Operations()), 0)
}

func TestServerThatNeverAnswersIsUnreachable(t *testing.T) {
	for name, c := range map[string]struct {
		handler fakeldap.Handler
		timeout time.Duration
		text    string
	}{
		"silent":         {fakeldap.Stall, brief, "connect_timeout"},
		"closes at once": {fakeldap.Hangup, ample, "closed the connection"},
		"not LDAP":       {func(r *fakeldap.Request) { r.Conn.SendBytes([]byte("220 mail")) }, ample, "malformed"},
		"wrong response": {func(r *fakeldap.Request) { r.Send(&ldapwire.AddResponse{}) }, ample, "broke the protocol"},
	} {
		t.Run(name, func(t *testing.T) {
			server := fakeldap.Start(t, c.handler)
			p := open(t, pool.Config{ConnectTimeout: c.timeout}, server.URL)
			do(t, p, hss, update).fails(t, pool.Unreachable, false, server.URL, c.text)
			ready(t, p, false)
			becomes(t, "its connections close", server.Open, 0)
		})
	}
}

func TestRefusalDoesNotWaitForASilentServerThatIsDown(t *testing.T) {
	server := fakeldap.Start(t, fakeldap.Hangup)
	p := open(t, pool.Config{ConnectTimeout: time.Hour}, server.URL)
	firstIsUp(t, p, false)
	server.Handle(fakeldap.Stall)
	do(t, p, hss, update).fails(t, pool.Unreachable, false)
	equal(t, "binds", binds(server), 0)
}

func TestProbesBackOffButARequestFindsARestartedServer(t *testing.T) {
	t.Parallel()
	server := fakeldap.Start(t, fakeldap.Hangup)
	began := time.Now()
	p := open(t, pool.Config{HealthInterval: time.Hour}, server.URL)
	testenv.Eventually(t, "five probes arrive", func() bool { return len(server.Received()) >= 5 })
	if took := time.Since(began); took < time.Second {
		t.Errorf("five probes came within %v", took)
	}
	server.Handle(nil)
	do(t, p, hss, update).succeeds(t)
}

func TestTrafficFailsOverAndReturns(t *testing.T) {
	first, second := fakeldap.Start(t, nil), fakeldap.Start(t, nil)
	p := open(t, pool.Config{HealthInterval: brief}, first.URL, second.URL)
	do(t, p, hss, query).succeeds(t)
	first.Stop()
	do(t, p, hss, query).succeeds(t)
	equal(t, "operations on each", [2]int{len(first.Operations()), len(second.Operations())}, [2]int{1, 1})
	firstIsUp(t, p, false)
	equal(t, "ready", p.Ready(), nil)

	pinned := pin(t, p, hss)
	do(t, p, hss, query).succeeds(t)
	first.Restart(t)
	becomes(t, "only the pin stays on the fallback", second.Open, 1)
	do(t, p, hss, query).succeeds(t)
	got(pinned.Do(t.Context(), query)).succeeds(t)
	equal(t, "operations on each", [2]int{len(first.Operations()), len(second.Operations())}, [2]int{2, 3})
	pinned.Release()
	becomes(t, "the fallback is left", second.Open, 0)
}

func TestReadOnAFrozenServerMovesToTheNext(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	first, second := fakeldap.Start(t, nil), fakeldap.Start(t, nil)
	p := open(t, pool.Config{HealthInterval: brief, ResponseTimeout: 3 * time.Second}, first.URL, second.URL)
	authenticate(t, p, hss).succeeds(t)
	first.Handle(fakeldap.OnOperations(fakeldap.Stall))
	read, write := start(t.Context(), p, hss, query), start(t.Context(), p, hss, update)
	session := arrived(t, first, 2)[0].Conn
	first.Handle(func(r *fakeldap.Request) {
		if r.Conn != session {
			r.Conn.Close()
		}
	})
	(<-read).succeeds(t)
	(<-write).fails(t, pool.Timeout, true)
	equal(t, "operations on the second", len(second.Operations()), 1)
}

func TestBusyIsNotDown(t *testing.T) {
	first, second := fakeldap.Start(t, answering(ldapwire.Busy)), fakeldap.Start(t, nil)
	p := open(t, pool.Config{}, first.URL, second.URL)
	do(t, p, hss, update).succeeds(t)
	firstIsUp(t, p, true)

	second.Handle(fakeldap.OnOperations(answering(ldapwire.Busy)))
	equal(t, "code", do(t, p, hss, query).code(t), ldapwire.Busy)
	equal(t, "operations", len(second.Operations()), 2)
}

func TestUnavailableIsDown(t *testing.T) {
	first, second := fakeldap.Start(t, answering(ldapwire.Unavailable)), fakeldap.Start(t, nil)
	p := open(t, pool.Config{}, first.URL, second.URL)
	do(t, p, hss, update).succeeds(t)
	firstIsUp(t, p, false)
}

func TestWrongPasswordIsNotTriedOnTheNextUpstream(t *testing.T) {
	first, second := fakeldap.Start(t, answering(ldapwire.InvalidCredentials)), fakeldap.Start(t, nil)
	authenticate(t, open(t, pool.Config{}, first.URL, second.URL), hss).fails(t, pool.BindRefused, false)
	equal(t, "binds on the second", binds(second), 0)
}

func TestRefusedStartTLSSendsNoPassword(t *testing.T) {
	server := fakeldap.Start(t, answering(ldapwire.ProtocolError))
	authenticate(t, open(t, pool.Config{StartTLS: true}, server.URL), hss).fails(t, pool.Unreachable, false, "StartTLS")
	equal(t, "binds", binds(server), 0)
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	on := func(upstreams ...string) pool.Config { return pool.Config{Upstreams: upstreams} }
	for text, config := range map[string]pool.Config{
		"no upstream":           on(),
		`upstream 2 is "http`:   on("ldap://127.0.0.1:1", "http://127.0.0.1"),
		"ldap://HOST":           on("127.0.0.1:389"),
		"not an LDAP server":    on("ldap://"),
		"more than a host":      on("ldap://127.0.0.1/dc=udr"),
		"port is out of range":  on("ldap://127.0.0.1:70000"),
		"holds credentials":     on("ldap://hss:secret@127.0.0.1"),
		"pool.max_wait is -1ns": {Upstreams: []string{"ldap://127.0.0.1:1"}, MaxWait: -1},
	} {
		if _, err := pool.New(config); err == nil || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want an error with %q", err, text)
		}
	}
}
