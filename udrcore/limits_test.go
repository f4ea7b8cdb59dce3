package udrcore_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

// requestOfSize returns a read of the root DSE whose message has exactly size bytes.
func requestOfSize(t *testing.T, size int) *ldapwire.SearchRequest {
	for padding := size; padding > size-100; {
		request := read("")
		request.Filter = ldapwire.EqualityMatch{Type: "userPassword", Value: strings.Repeat("a", padding)}
		excess := len(ldapwire.Message{ID: 1, Op: request}.Append(nil)) - size
		if excess == 0 {
			return request
		}
		padding -= excess
	}
	t.Fatalf("no request has %d bytes", size)
	return nil
}

func TestDefaultMessageSizesAreExact(t *testing.T) {
	s := serve(t, udrcore.Config{})
	for limit, c := range map[int]*client{256 << 10: dial(t, s.addr), 16 << 20: s.admin()} {
		c.ok(requestOfSize(t, limit))
		// The length alone must bring the refusal.
		_, err := c.conn.Write(ldapwire.Message{ID: 1, Op: requestOfSize(t, limit+1)}.Append(nil)[:100])
		testenv.Must(t, err)
		c.disconnected(ldapwire.ProtocolError, fmt.Sprint("the limit is ", limit))
	}
}

func TestDefaultFilterDepthIsExact(t *testing.T) {
	nested := func(depth int) string {
		return strings.Repeat("(&", depth-1) + "(dc=udr)" + strings.Repeat(")", depth-1)
	}
	c := serve(t, udrcore.Config{}).admin()
	equal(t, "entries", c.ok(search("dc=udr", nested(64)), asserting(nested(64))).dns(), []string{"dc=udr"})
	contains(t, c.want(ldapwire.ProtocolError, read("dc=udr"), asserting(nested(65))).Diagnostic, "64")
	c.send(search("dc=udr", nested(65)))
	c.disconnected(ldapwire.ProtocolError, "64")
}

func TestDefaultTransactionLimitsAreExact(t *testing.T) {
	s := serve(t, udrcore.Config{Demo: true, Limits: udrcore.Limits{TransactionTimeout: time.Hour}})
	c := s.admin()
	var txn ldapwire.Control
	for range 1000 {
		txn = c.begin()
	}
	contains(t, s.admin().want(ldapwire.Busy, startTxn).Diagnostic, "max_transactions, which is 1000")
	for range 1000 {
		c.ok(replace(auth1, "sqn", "1"), txn)
	}
	contains(t, c.want(ldapwire.AdminLimitExceeded, remove(auth1), txn).Diagnostic, "max_transaction_updates, which is 1000")
	c.ok(endTxn(txn, false))
	s.admin().begin()
}

func TestOptionsOfAnAttributeAreBounded(t *testing.T) {
	tagged := func(options int) string {
		name := "description"
		for i := range options {
			name += fmt.Sprint(";lang-x", i)
		}
		return name
	}
	c := demo(t).admin()
	c.ok(replace(auth1, tagged(16), "x"))
	contains(t, c.want(ldapwire.UndefinedAttributeType, replace(auth1, tagged(17), "x")).Diagnostic, "16 options")
}

func TestAttributesOfAnEntryAreBounded(t *testing.T) {
	const dn = "ou=wide,dc=udr"
	tagging := func(from, to int) *ldapwire.ModifyRequest {
		request := &ldapwire.ModifyRequest{DN: dn}
		for i := from; i < to; i++ {
			request.Changes = append(request.Changes, replace("", fmt.Sprint("description;lang-x", i), "x").Changes...)
		}
		return request
	}
	c := serve(t, udrcore.Config{}).admin()
	c.ok(addUnit(dn)) // with eight attributes, counting those that the core keeps
	c.ok(tagging(8, 2000))
	for _, request := range []ldapwire.Op{tagging(2000, 2001), tagging(0, 50_000)} {
		contains(t, c.want(ldapwire.AdminLimitExceeded, request).Diagnostic, "2000 attributes")
	}
}

func TestItemsOfAnAssertionAreBounded(t *testing.T) {
	anyOf := func(items int) ldapwire.Control { return asserting("(|" + strings.Repeat("(sqn=32)", items) + ")") }
	c := demo(t).admin()
	c.ok(replace(auth1, "amf", "0001"), anyOf(256))
	contains(t, c.want(ldapwire.AdminLimitExceeded, replace(auth1, "amf", "0002"), anyOf(257)).Diagnostic, "256")
}

func TestValuesThatOneModifyIncrementsAreBounded(t *testing.T) {
	c := demo(t).admin()
	request := modify(auth1, ldapwire.ChangeIncrement, "sqn", "1")
	request.Changes = slices.Repeat(request.Changes, 10_001)
	contains(t, c.want(ldapwire.AdminLimitExceeded, request).Diagnostic, "10000")
	request.Changes = request.Changes[1:]
	c.ok(request)
	equal(t, "sqn", c.values(auth1, "sqn"), []string{"10032"})
}

// Each update of a large entry, however small, makes the commit hold another copy.
func TestBytesThatATransactionRewritesAreBounded(t *testing.T) {
	c := demo(t).admin()
	c.ok(replace(auth1, "authKey", strings.Repeat("k", 8<<20)))
	r := c.transact(slices.Repeat([]ldapwire.Op{replace(auth1, "sqn", "1")}, 8)...)
	equal(t, "the result", r.Code, ldapwire.AdminLimitExceeded)
	contains(t, r.Diagnostic, fmt.Sprint(64<<20))
	equal(t, "sqn", c.values(auth1, "sqn"), []string{"32"})
}

func TestSessionHoldsFewLargeRequestsAtOnce(t *testing.T) {
	c, _ := stalled(serve(t, udrcore.Config{Limits: udrcore.Limits{MaxMessageSize: 2 << 20}}), 0)
	defer c.conn.Close()
	request := search("dc=udr", "(userPassword=*)", "*", strings.Repeat("a", 1<<20))
	for id := range int32(100) { // far more than the buffers of a connection hold
		testenv.Must(t, c.conn.SetWriteDeadline(time.Now().Add(time.Second)))
		if _, err := c.conn.Write(ldapwire.Message{ID: 1000 + id, Op: request}.Append(nil)); errors.Is(err, os.ErrDeadlineExceeded) {
			return
		}
	}
	t.Error("the core read every request, though it could answer none")
}
