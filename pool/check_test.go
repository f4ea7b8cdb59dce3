package pool_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

func onBind(handler fakeldap.Handler) fakeldap.Handler {
	return fakeldap.On[*ldapwire.BindRequest](handler)
}

func answering(code ldapwire.ResultCode) fakeldap.Handler {
	return func(r *fakeldap.Request) { r.Answer(code) }
}

// onWrongPassword gives handler the Binds whose password starts with "wrong".
func onWrongPassword(handler fakeldap.Handler) fakeldap.Handler {
	return onBind(func(r *fakeldap.Request) {
		if strings.HasPrefix(r.Op.(*ldapwire.BindRequest).Password, "wrong") {
			handler(r)
		} else {
			fakeldap.Succeed(r)
		}
	})
}

func guess(i int) pool.Identity {
	return pool.Identity{Name: hss.Name, Password: fmt.Sprint("wrong", i)}
}

func TestConcurrentCallersShareOneBind(t *testing.T) {
	p, server := fake(t, pool.Config{}, fakeldap.Succeed)
	var callers sync.WaitGroup
	for range 100 {
		callers.Go(func() {
			if err := p.Authenticate(t.Context(), hss); err != nil {
				t.Error(err)
			}
		})
	}
	callers.Wait()
	do(t, p, hss, query).succeeds(t)
	equal(t, "binds", binds(server), 1)
}

func TestAuthenticateAllocatesNothingWithinRecheck(t *testing.T) {
	p, _ := fake(t, pool.Config{}, fakeldap.Succeed)
	ctx := t.Context()
	equal(t, "allocations", testing.AllocsPerRun(10_000, func() { equal(t, "error", p.Authenticate(ctx, hss), nil) }), 0)
}

func TestAuthenticateNeedsNoFreeSession(t *testing.T) {
	p, server := fake(t, pool.Config{MaxSessions: 1, Recheck: 1}, fakeldap.Succeed)
	defer pin(t, p, hss).Close()
	authenticate(t, p, hss).succeeds(t)
	authenticate(t, p, pcrf).succeeds(t)
	equal(t, "sessions", p.Stats().Sessions, 1)
	becomes(t, "the checks' connections close", server.Open, 1)
}

func TestRechecksDoNotAddUpToManySessions(t *testing.T) {
	p, server := fake(t, pool.Config{Recheck: 1}, fakeldap.Succeed)
	for range 20 {
		do(t, p, hss, query).succeeds(t)
	}
	equal(t, "binds", binds(server), 20)
	equal(t, "sessions", p.Stats().Sessions, 1)
}

func TestRevokedPasswordEndsEverySession(t *testing.T) {
	p, server := fake(t, pool.Config{Recheck: brief}, fakeldap.Stall)
	pinned := pin(t, p, hss)
	defer pinned.Release()
	running := start(t.Context(), p, hss, update)
	arrived(t, server, 1)
	server.Handle(onBind(answering(ldapwire.InvalidCredentials)))

	(<-running).fails(t, pool.Lost, true, "no longer accepted")
	got(pinned.Do(t.Context(), query)).fails(t, pool.Lost, false, "no longer accepted")
	code := do(t, p, hss, query).fails(t, pool.BindRefused, false, "invalidCredentials")
	equal(t, "result", code, ldapwire.InvalidCredentials)
	becomes(t, "the sessions close", server.Open, 0)
	equal(t, "identities", p.Stats().Identities, 0)
}

func TestBusyServerRevokesNothing(t *testing.T) {
	p, server := fake(t, pool.Config{Recheck: brief}, fakeldap.Succeed)
	pinned := pin(t, p, hss)
	defer pinned.Release()
	server.Handle(onBind(answering(ldapwire.Busy)))
	testenv.Eventually(t, "the credentials are due", func() bool { return p.Authenticate(t.Context(), hss) != nil })
	equal(t, "result", authenticate(t, p, hss).fails(t, pool.BindRefused, false), ldapwire.Busy)
	got(pinned.Do(t.Context(), query)).succeeds(t)
}

func TestWrongPasswordsDisplaceNothing(t *testing.T) {
	server := fakeldap.Start(t, onWrongPassword(answering(ldapwire.InvalidCredentials)))
	p := open(t, pool.Config{MaxSessions: 1, MaxIdentities: 1}, server.URL)
	do(t, p, hss, query).succeeds(t)
	for i := range 50 {
		do(t, p, guess(i), update).fails(t, pool.BindRefused, false)
	}
	do(t, p, hss, query).succeeds(t)
	ops := server.Operations()
	equal(t, "operations", len(ops), 2)
	equal(t, "session", ops[1].Conn, ops[0].Conn)
	becomes(t, "the refused connections close", server.Open, 1)
}

func TestUnknownIdentitiesCannotHoldUpARecheck(t *testing.T) {
	server := fakeldap.Start(t, onWrongPassword(fakeldap.Stall))
	p := open(t, pool.Config{MaxChecks: 2, MaxWaiters: 3, Recheck: brief}, server.URL)
	defer pin(t, p, hss).Close()
	refused := make(chan outcome, 20)
	for i := range cap(refused) {
		go func() { refused <- authenticate(t, p, guess(i)) }()
	}
	(<-refused).fails(t, pool.Busy, false, "max_waiters")
	before := binds(server)
	testenv.Eventually(t, "the known identity is checked again", func() bool {
		authenticate(t, p, hss).succeeds(t)
		return binds(server) > before+2
	})
}

func TestWaitForACheckIsBounded(t *testing.T) {
	server := fakeldap.Start(t, onBind(fakeldap.Stall))
	p := open(t, pool.Config{MaxChecks: 1, MaxWait: brief}, server.URL)
	start(t.Context(), p, hss, query)
	becomes(t, "the first Bind arrives", server.Open, 1)
	authenticate(t, p, pcrf).fails(t, pool.Busy, false, "max_wait", "max_checks")
}

func TestCanceledCallerDoesNotCancelTheDial(t *testing.T) {
	server := fakeldap.Start(t, onBind(fakeldap.Stall))
	p := open(t, pool.Config{}, server.URL)
	// The first dial is a check. The second is of a session, as the first is pinned.
	for dials := 1; dials <= 2; dials++ {
		ctx, cancel := context.WithCancel(t.Context())
		first := start(ctx, p, hss, query)
		becomes(t, "the Bind arrives", server.Open, dials)
		second := start(t.Context(), p, hss, query)
		cancel()
		(<-first).fails(t, pool.Canceled, false)
		fakeldap.Only[*ldapwire.BindRequest](server.Received())[dials-1].Answer(ldapwire.Success)
		(<-second).succeeds(t)
		equal(t, "binds", binds(server), dials)
		t.Cleanup(pin(t, p, hss).Close)
	}
}

func TestFullIdentityTableDropsAnIdleIdentityOrRefuses(t *testing.T) {
	p, server := fake(t, pool.Config{MaxIdentities: 1}, fakeldap.Succeed)
	pinned := pin(t, p, hss)
	do(t, p, pcrf, query).fails(t, pool.Busy, false, "max_identities")
	pinned.Release()
	do(t, p, pcrf, query).succeeds(t)
	equal(t, "identities", p.Stats().Identities, 1)
	becomes(t, "the idle identity's session closes", server.Open, 1)
}

func TestIdentityNeverPrintsItsPassword(t *testing.T) {
	nested := struct{ ID pool.Identity }{hss}
	encoded, err := json.Marshal(nested)
	equal(t, "error", err, nil)
	text := fmt.Sprintf("%v %+v %#v %q %v %+v %#v %s", hss, hss, hss, hss, &hss, nested, nested, encoded)
	if strings.Contains(text, hss.Password) || strings.Count(text, hss.Name) != 8 {
		t.Fatal(text)
	}
}
