package udrcore_test

import (
	"fmt"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// client sends exactly the messages that a test asks for, good or bad.
type client struct {
	t      testing.TB
	conn   net.Conn
	in     *ldapwire.Reader
	lastID int32
}

func dial(t testing.TB, addr string) *client {
	t.Helper()
	conn, err := net.Dial("tcp", addr)
	testenv.Must(t, err)
	t.Cleanup(func() { conn.Close() })
	return &client{t: t, conn: conn, in: ldapwire.NewReader(conn)}
}

// reply is all that answers one request.
type reply struct {
	ldapwire.Result
	Entries  []*ldapwire.SearchResultEntry
	Controls []ldapwire.Control
	Value    []byte
}

func (c *client) send(op ldapwire.Op, controls ...ldapwire.Control) int32 {
	c.t.Helper()
	c.lastID++
	_, err := c.conn.Write(ldapwire.Message{ID: c.lastID, Op: op, Controls: controls}.Append(nil))
	testenv.Must(c.t, err)
	return c.lastID
}

func (c *client) receive() ldapwire.Message {
	c.t.Helper()
	testenv.Must(c.t, c.conn.SetReadDeadline(time.Now().Add(2*time.Minute)))
	m, err := c.in.Read()
	testenv.Must(c.t, err)
	return m
}

func (c *client) do(op ldapwire.Op, controls ...ldapwire.Control) (r reply) {
	c.t.Helper()
	id := c.send(op, controls...)
	for {
		m := c.receive()
		if m.ID != id {
			c.t.Fatalf("message %d is answered by %d: %+v", id, m.ID, m.Op)
		}
		if entry, ok := m.Op.(*ldapwire.SearchResultEntry); ok {
			r.Entries = append(r.Entries, entry)
			continue
		}
		if extended, ok := m.Op.(*ldapwire.ExtendedResponse); ok {
			r.Value = extended.Value
		}
		r.Result, r.Controls = m.Op.(ldapwire.Response).Outcome(), m.Controls
		return r
	}
}

func (c *client) want(code ldapwire.ResultCode, op ldapwire.Op, controls ...ldapwire.Control) reply {
	c.t.Helper()
	r := c.do(op, controls...)
	if r.Code != code {
		c.t.Fatalf("%T%.300s gave %v (%s), want %v", op, fmt.Sprintf("%+v", op), r.Code, r.Diagnostic, code)
	}
	return r
}

func (c *client) ok(op ldapwire.Op, controls ...ldapwire.Control) reply {
	c.t.Helper()
	return c.want(ldapwire.Success, op, controls...)
}

// values reads one attribute of one entry.
func (c *client) values(dn, name string) []string {
	c.t.Helper()
	return valuesOf(c.ok(read(dn, name)).Entries[0], name)
}

// notice waits for an unsolicited notification.
func (c *client) notice(name string, code ldapwire.ResultCode) *ldapwire.ExtendedResponse {
	c.t.Helper()
	m := c.receive()
	n, ok := m.Op.(*ldapwire.ExtendedResponse)
	if !ok || m.ID != 0 || n.Name != name || n.Code != code {
		c.t.Fatalf("got message %d, %+v; want the notice %s with %v", m.ID, m.Op, name, code)
	}
	return n
}

// pages returns the DNs of each page of a search.
func (c *client) pages(size int32, request *ldapwire.SearchRequest, controls ...ldapwire.Control) (pages [][]string) {
	c.t.Helper()
	for cookie := ""; pages == nil || cookie != ""; {
		r := c.ok(request, append(controls, paged(size, cookie))...)
		pages, cookie = append(pages, r.dns()), r.cookie(c.t)
	}
	return pages
}

// begin starts a transaction, and returns the control that names it.
func (c *client) begin(controls ...ldapwire.Control) ldapwire.Control {
	c.t.Helper()
	return critical(ldapext.OIDTxnSpec, c.ok(startTxn, controls...).Value)
}

// transact commits updates as one transaction.
func (c *client) transact(updates ...ldapwire.Op) reply {
	c.t.Helper()
	txn := c.begin()
	for _, update := range updates {
		c.ok(update, txn)
	}
	return c.do(endTxn(txn, true))
}

func (r reply) dns() (dns []string) {
	for _, e := range r.Entries {
		dns = append(dns, e.DN)
	}
	return dns
}

func (r reply) control(t testing.TB, oid string) []byte {
	t.Helper()
	control := ldapext.Find(r.Controls, oid)
	if control == nil {
		t.Fatalf("the response has no control %s", oid)
	}
	return control.Value
}

func (r reply) cookie(t testing.TB) string {
	t.Helper()
	paging, err := ldapext.DecodePaging(r.control(t, ldapext.OIDPagedResults))
	testenv.Must(t, err)
	return paging.Cookie
}

// lines returns entries in an order of its own, for comparing.
func lines(entries ...*ldapwire.SearchResultEntry) (all []string) {
	for _, e := range entries {
		var attributes []string
		for _, a := range e.Attributes {
			attributes = append(attributes, fmt.Sprintf("%s%q", a.Type, sorted(a.Values)))
		}
		all = append(all, fmt.Sprint(e.DN, " ", sorted(attributes)))
	}
	return sorted(all)
}

func sorted(list []string) []string { return slices.Sorted(slices.Values(list)) }

func valuesOf(e *ldapwire.SearchResultEntry, name string) []string {
	for _, a := range e.Attributes {
		if a.Type == name {
			return a.Values
		}
	}
	return nil
}
