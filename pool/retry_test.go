package pool_test

import (
	"sync/atomic"
	"testing"

	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// once gives the first request to fault, and lets the others succeed.
func once(fault fakeldap.Handler) fakeldap.Handler {
	var spent atomic.Bool
	return func(r *fakeldap.Request) {
		if spent.Swap(true) {
			fakeldap.Succeed(r)
		} else {
			fault(r)
		}
	}
}

func TestReadsAreRetriedAndWritesAreNot(t *testing.T) {
	faults := map[string]fakeldap.Handler{
		"closes":         fakeldap.Hangup,
		"gives notice":   func(r *fakeldap.Request) { r.Conn.Disconnect(ldapwire.Result{Code: ldapwire.Unavailable}) },
		"sends garbage":  func(r *fakeldap.Request) { r.Conn.SendBytes([]byte("HTTP/1.1 400")) },
		"cuts a message": func(r *fakeldap.Request) { r.Conn.SendBytes([]byte{0x30, 0x10, 2}); r.Conn.Close() },
		"claims 1 GiB":   func(r *fakeldap.Request) { r.Conn.SendBytes([]byte{0x30, 0x84, 0x40, 0, 0, 0}) },
		"wrong response": func(r *fakeldap.Request) { r.Send(&ldapwire.BindResponse{}) },
		"sends request":  func(r *fakeldap.Request) { r.Send(r.Op) },
	}
	reads := []pool.Request{query, scan, whoAmI, {Op: &ldapwire.CompareRequest{}}}
	writes := []pool.Request{
		update, {Op: &ldapwire.AddRequest{}}, {Op: &ldapwire.ModifyRequest{}}, {Op: &ldapwire.ModifyDNRequest{}}, extended("1.2.3", nil),
	}
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			p, server := fake(t, pool.Config{}, fakeldap.Succeed)
			for _, r := range reads {
				server.Handle(fakeldap.OnOperations(once(fault)))
				announced := 0
				r.Sent = func() { announced++ }
				equal(t, "error", do(t, p, hss, r).err, nil)
				equal(t, "calls of Sent", announced, 1)
			}
			for _, r := range writes {
				server.Handle(fakeldap.OnOperations(once(fault)))
				do(t, p, hss, r).fails(t, pool.Lost, true)
			}
			equal(t, "operations", len(server.Operations()), 2*len(reads)+len(writes))
		})
	}
}

func TestReadIsRetriedOnlyOnce(t *testing.T) {
	notice := ldapwire.Result{Code: ldapwire.Unavailable, Diagnostic: "shutting down"}
	p, server := fake(t, pool.Config{}, func(r *fakeldap.Request) { r.Conn.Disconnect(notice) })
	code := do(t, p, hss, query).fails(t, pool.Lost, true, "Notice of Disconnection", "shutting down")
	equal(t, "result", code, notice.Code)
	equal(t, "operations", len(server.Operations()), 2)
}

func TestEntryIsNeverDeliveredTwice(t *testing.T) {
	breakOff := func(r *fakeldap.Request) { r.Send(entry); r.Conn.Close() }
	p, server := fake(t, pool.Config{}, once(breakOff))
	entries := 0
	do(t, p, hss, counting(scan, &entries)).fails(t, pool.Lost, true)
	equal(t, "entries of a search that had begun to stream", entries, 1)

	server.Handle(fakeldap.OnOperations(once(breakOff)))
	entries = 0
	do(t, p, hss, counting(query, &entries)).succeeds(t)
	equal(t, "entries of a query whose first try broke off", entries, 0)
}

func TestRetryAvoidsSessionsThatAreEquallyStale(t *testing.T) {
	p, server := fake(t, pool.Config{}, fakeldap.Succeed)
	for _, s := range []*pool.Session{pin(t, p, hss), pin(t, p, hss), pin(t, p, hss)} {
		s.Release()
	}
	// A firewall has forgotten them all, and resets each when it is next used.
	stale := map[*fakeldap.Conn]bool{}
	for _, c := range server.Conns() {
		stale[c] = true
	}
	server.Handle(func(r *fakeldap.Request) {
		if stale[r.Conn] {
			r.Conn.Close()
		} else {
			fakeldap.Succeed(r)
		}
	})
	do(t, p, hss, query).succeeds(t)
}

func TestWriteThatWasNeverSentIsRetried(t *testing.T) {
	// The server stops reading, so a large request blocks the writer and the next stays queued.
	p, server := fake(t, pool.Config{}, once(func(r *fakeldap.Request) { <-r.Conn.Done() }))
	first := start(t.Context(), p, hss, update)
	conn := arrived(t, server, 1)[0].Conn
	queued := make(chan struct{})
	announce := func() { queued <- struct{}{} }
	large := start(t.Context(), p, hss, pool.Request{Op: &ldapwire.DeleteRequest{DN: string(make([]byte, 15<<20))}, Sent: announce})
	<-queued
	last := start(t.Context(), p, hss, pool.Request{Op: &ldapwire.AddRequest{}, Sent: announce})
	<-queued
	conn.Close()
	(<-first).fails(t, pool.Lost, true)
	(<-large).fails(t, pool.Lost, true)
	(<-last).succeeds(t)
	equal(t, "adds", len(fakeldap.Only[*ldapwire.AddRequest](server.Received())), 1)
}

func TestSentSurvivesARetryThatFindsNoServer(t *testing.T) {
	p, server := fake(t, pool.Config{}, fakeldap.Succeed)
	authenticate(t, p, hss).succeeds(t)
	server.Handle(fakeldap.Hangup)
	do(t, p, hss, query).fails(t, pool.Unreachable, true)
}
