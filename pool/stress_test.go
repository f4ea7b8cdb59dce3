package pool_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

func targetOf(op ldapwire.Op) string {
	switch op := op.(type) {
	case *ldapwire.DeleteRequest:
		return op.DN
	case *ldapwire.SearchRequest:
		return op.BaseDN
	}
	return ""
}

// unreliable echoes who asked for what, but fails every so many requests.
func unreliable() fakeldap.Handler {
	var requests atomic.Int64
	return func(r *fakeldap.Request) {
		switch n := requests.Add(1); {
		case n%101 == 0:
			r.Conn.Close()
		case n%251 == 0:
			r.Conn.Disconnect(ldapwire.Result{Code: ldapwire.Unavailable})
		case n%397 == 0: // silence
		case n%499 == 0:
			r.Answer(ldapwire.InvalidCredentials)
		case targetOf(r.Op) == "":
			fakeldap.Succeed(r)
		default:
			if _, ok := r.Op.(*ldapwire.SearchRequest); ok {
				r.Send(entry)
			}
			r.Send(ldapwire.ResponseTo(r.Op, ldapwire.Result{Diagnostic: r.BoundAs + targetOf(r.Op)}))
		}
	}
}

// randomOperation runs a search or an update of dn, perhaps pinned, perhaps cut short.
func randomOperation(t *testing.T, p *pool.Pool, random *rand.Rand, id pool.Identity, dn string) outcome {
	ctx := t.Context()
	if random.IntN(10) == 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(random.IntN(2000))*time.Microsecond)
		defer cancel()
	}
	r := pool.Request{Op: &ldapwire.DeleteRequest{DN: dn}}
	if random.IntN(2) == 0 {
		r.Op = &ldapwire.SearchRequest{BaseDN: dn, Scope: ldapwire.Scope(random.IntN(2)), Filter: anything}
	}
	entries := 0
	defer func() {
		if entries > 1 {
			t.Errorf("%s delivered %d entries", dn, entries)
		}
	}()
	if random.IntN(10) > 0 {
		return got(p.Do(ctx, id, counting(r, &entries)))
	}
	s, err := p.Pin(ctx, id)
	if err != nil {
		return outcome{err: err}
	}
	defer s.Release()
	return got(s.Do(ctx, counting(r, &entries)))
}

func TestStressKeepsEveryPromise(t *testing.T) {
	const workers, maxSessions = 32, 8
	first, second := fakeldap.Start(t, unreliable()), fakeldap.Start(t, unreliable())
	p := open(t, pool.Config{
		MaxSessions: maxSessions, MaxSessionsPerIdentity: 3, MaxIdentities: 4, MaxWaiters: 24, ConnectTimeout: 2 * brief,
		ResponseTimeout: brief, IdleTimeout: brief, MaxAge: 2 * brief, Heartbeat: brief / 10, Recheck: brief, HealthInterval: brief,
	}, first.URL, second.URL)

	var serial, answered atomic.Int64
	var randoms [workers]*rand.Rand
	var unsent [workers][]string
	for i := range randoms {
		randoms[i] = rand.New(rand.NewPCG(29335, uint64(i)))
	}
	stop := load(workers, func(worker int) {
		id, dn := pool.Identity{Name: fmt.Sprint("fe", randoms[worker].IntN(5)), Password: "secret"}, fmt.Sprint("cn=", serial.Add(1))
		o := randomOperation(t, p, randoms[worker], id, dn)
		switch err, ok := errors.AsType[*pool.Error](o.err); {
		case o.err == nil:
			answered.Add(1)
			if result := o.Op.(ldapwire.Response).Outcome(); result.Code == ldapwire.Success && result.Diagnostic != id.Name+dn {
				t.Errorf("%v asked for %s and got the answer for %s", id, dn, result.Diagnostic)
			}
		case !ok || err.Kind == pool.Closed:
			t.Errorf("unexpected error: %v", o.err)
		case !err.Sent:
			unsent[worker] = append(unsent[worker], dn)
		}
		if stats := p.Stats(); stats.Sessions > maxSessions || stats.Identities > 4 || stats.Waiters > 24 {
			t.Errorf("over a cap: %+v", stats)
		}
	})
	testenv.Eventually(t, "enough operations are answered", func() bool { return answered.Load() > 4000 })
	stop()
	becomes(t, "the pool empties", func() int { s := p.Stats(); return s.Sessions + s.Waiters + s.Identities }, 0)
	becomes(t, "the servers agree", func() int { return first.Open() + second.Open() }, 0)

	arrivals := map[string]int{}
	for _, r := range append(first.Operations(), second.Operations()...) {
		arrivals[targetOf(r.Op)]++
		if _, write := r.Op.(*ldapwire.DeleteRequest); write {
			equal(t, "arrivals of a write", arrivals[targetOf(r.Op)], 1)
		}
	}
	for _, dns := range unsent {
		for _, dn := range dns {
			equal(t, "arrivals of a request reported as not sent", arrivals[dn], 0)
		}
	}
}
