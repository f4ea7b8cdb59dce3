package udrcore_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

func (c *client) disconnected(code ldapwire.ResultCode, reason string) {
	c.t.Helper()
	contains(c.t, c.notice(ldapext.OIDNoticeOfDisconnection, code).Diagnostic, reason)
	if _, err := c.in.Read(); !errors.Is(err, io.EOF) {
		c.t.Errorf("after the notice: %v", err)
	}
}

const bulkEntries = 20

// stalled returns a client whose search is far larger than the buffers of a
// connection, has begun, and is not being read.
func stalled(s *server, timeLimit int32) (c *client, id int32) {
	c = s.admin()
	testenv.Must(s.t, c.conn.(*net.TCPConn).SetReadBuffer(256<<10))
	for i := range bulkEntries {
		c.ok(addUnit(fmt.Sprintf("ou=%d,dc=udr", i), "userPassword: "+strings.Repeat("x", 1<<20)))
	}
	request := search("dc=udr", "(userPassword=*)")
	request.TimeLimit = timeLimit
	id = c.send(request)
	c.receive()
	return c, id
}

// outcomes reads until n operations have ended, and returns their codes.
func (c *client) outcomes(n int) (codes map[int32]ldapwire.ResultCode, entries int) {
	for codes = map[int32]ldapwire.ResultCode{}; len(codes) < n; {
		m := c.receive()
		if response, ok := m.Op.(ldapwire.Response); ok {
			codes[m.ID] = response.Outcome().Code
		} else {
			entries++
		}
	}
	return codes, entries
}

func TestSlowReaderHoldsUpNobodyAndKeepsItsSnapshot(t *testing.T) {
	s := serve(t, udrcore.Config{})
	slow, id := stalled(s, 0)
	other := s.admin()
	other.ok(remove("ou=9,dc=udr"))
	other.want(ldapwire.NoSuchObject, read("ou=9,dc=udr"))
	codes, entries := slow.outcomes(1)
	equal(t, "outcome", codes[id], ldapwire.Success)
	equal(t, "entries after the first", entries, bulkEntries-1)
}

func TestReaderThatNeverReadsIsCutOff(t *testing.T) {
	s := serve(t, udrcore.Config{Limits: udrcore.Limits{WriteTimeout: time.Second}})
	stalled(s, 0)
	s.stop() // it waits for the search, so it returns only if the time-out works
}

// sync returns once the server has read all that c has sent, though c reads nothing.
func (c *client) sync(s *server) {
	c.send(addUnit("ou=marker,dc=udr"))
	watcher := s.admin()
	testenv.Eventually(c.t, "the marker", func() bool { return watcher.do(read("ou=marker,dc=udr")).Code == ldapwire.Success })
}

func TestAbandonedSearchHasNoResponse(t *testing.T) {
	s := serve(t, udrcore.Config{})
	c, id := stalled(s, 0)
	c.send(&ldapwire.AbandonRequest{MessageID: id})
	c.sync(s)
	c.send(bind("", "")) // it is answered after all else
	codes, entries := c.outcomes(2)
	if _, answered := codes[id]; answered || entries >= bulkEntries-1 {
		t.Errorf("the abandoned search sent %d more entries; responses: %v", entries, codes)
	}
}

func TestCancelAnswersBothOperations(t *testing.T) {
	s := serve(t, udrcore.Config{})
	c, id := stalled(s, 0)
	cancelID := c.send(cancel(id))
	c.sync(s)
	codes, _ := c.outcomes(3)
	equal(t, "outcomes", codes, map[int32]ldapwire.ResultCode{id: ldapwire.Canceled, cancelID: ldapwire.Success, c.lastID: ldapwire.Success})
	c.want(ldapwire.NoSuchOperation, cancel(id))
	c.want(ldapwire.CannotCancel, cancel(c.lastID+1))
}

func TestSearchEndsAtItsTimeLimit(t *testing.T) {
	c, id := stalled(serve(t, udrcore.Config{}), 2)
	time.Sleep(2100 * time.Millisecond) // the passing of time is the condition
	codes, _ := c.outcomes(1)
	equal(t, "outcome", codes[id], ldapwire.TimeLimitExceeded)
}

func TestShutdownFinishesWorkRefusesMoreAndGivesNotice(t *testing.T) {
	s := serve(t, udrcore.Config{})
	testenv.Must(t, s.Ready(t.Context()))
	idle := s.admin()
	busy, id := stalled(s, 0)
	stopped := make(chan error)
	go func() { stopped <- s.Shutdown(context.Background()) }()
	idle.disconnected(ldapwire.Unavailable, "shutting down")
	if s.Ready(t.Context()) == nil {
		t.Error("the core is ready while it shuts down")
	}
	late := busy.send(remove("ou=1,dc=udr"))
	codes, _ := busy.outcomes(2)
	equal(t, "outcomes", codes, map[int32]ldapwire.ResultCode{id: ldapwire.Success, late: ldapwire.Unavailable})
	busy.disconnected(ldapwire.Unavailable, "shutting down")
	testenv.Must(t, <-stopped)
}

func TestShutdownCutsOffAtItsDeadline(t *testing.T) {
	s := serve(t, udrcore.Config{})
	stalled(s, 0)
	ctx, stop := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer stop()
	if err := s.Shutdown(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Shutdown: %v", err)
	}
}

func TestIdleSessionGetsNotice(t *testing.T) {
	s := serve(t, udrcore.Config{Limits: udrcore.Limits{IdleTimeout: 50 * time.Millisecond}})
	dial(t, s.addr).disconnected(ldapwire.Unavailable, "idle for 50ms")
}

func TestConnectionOverTheLimitGetsNotice(t *testing.T) {
	s := serve(t, udrcore.Config{Limits: udrcore.Limits{MaxConnections: 1}})
	first := s.admin()
	dial(t, s.addr).disconnected(ldapwire.Busy, "max_connections, which is 1")
	first.ok(whoAmI)
}

func TestBrokenProtocolEndsTheSessionWithNotice(t *testing.T) {
	s := serve(t, udrcore.Config{Limits: udrcore.Limits{MaxFilterDepth: 2, MaxMessageSizeBeforeBind: 100}})
	large := read("", strings.Repeat("a", 100))
	for reason, data := range map[string][]byte{
		"malformed":        []byte("GET / HTTP/1.1\r\n\r\n"),
		"the limit is 100": ldapwire.Message{ID: 1, Op: large}.Append(nil),
		"over a limit":     ldapwire.Message{ID: 1, Op: search("", "(!(!(cn=x)))")}.Append(nil),
		"only requests":    ldapwire.Message{ID: 1, Op: &ldapwire.AddResponse{}}.Append(nil),
		"IDs from 1":       ldapwire.Message{Op: whoAmI}.Append(nil),
	} {
		c := dial(t, s.addr)
		_, err := c.conn.Write(data)
		testenv.Must(t, err)
		c.disconnected(ldapwire.ProtocolError, reason)
	}
	s.admin().ok(large)
}

func TestPipelinedRequestsAreAllAnswered(t *testing.T) {
	const requests = 600 // more than may run at once
	c := demo(t).admin()
	for range requests {
		c.send(modify(auth1, ldapwire.ChangeIncrement, "sqn", "1"))
	}
	c.outcomes(requests)
	equal(t, "sqn", c.values(auth1, "sqn"), []string{fmt.Sprint(32 + requests)})
}

func TestStartTLSAndLDAPS(t *testing.T) {
	startTLS := &ldapwire.ExtendedRequest{Name: ldapext.OIDStartTLS}
	dial(t, demo(t).addr).want(ldapwire.ProtocolError, startTLS)

	authority := testenv.Certificates(t)
	config := &tls.Config{Certificates: []tls.Certificate{authority.Issue(t, "udr").TLS}}
	s := serve(t, udrcore.Config{TLS: config})
	ldaps := testenv.Listen(t)
	go func() { testenv.Must(t, s.ServeLDAP(tls.NewListener(ldaps, config))) }()
	dial(t, ldaps.Addr().String()) // it never starts its handshake, and must not hold up the shutdown

	upgraded := dial(t, s.addr)
	upgraded.ok(startTLS)
	clients := []*client{upgraded, dial(t, ldaps.Addr().String())}
	for _, c := range clients {
		c.conn = tls.Client(c.conn, &tls.Config{RootCAs: authority.Roots, ServerName: "localhost"})
		c.in = ldapwire.NewReader(c.conn)
		c.ok(bind("admin", testenv.AdminPassword))
		c.want(ldapwire.OperationsError, startTLS)
	}
	s.stop()
	for _, c := range clients {
		c.disconnected(ldapwire.Unavailable, "shutting down")
	}
}
