package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func page(cookie string) string {
	return dt.Controlled(ldapext.OIDPagedResults, ldapext.Paging{Size: 7, Cookie: cookie}.Encode(), dt.Search(people, "singleLevel", dt.Any, "uid"))
}

func cookieOf(t *testing.T, reply dt.Reply) string {
	t.Helper()
	paging, err := ldapext.DecodePaging(ldapext.Find(reply.Responses[0].Controls, ldapext.OIDPagedResults).Value)
	testenv.Must(t, err)
	return paging.Cookie
}

func populate(t *testing.T, c dt.Client, n int) (uids []string) {
	var adds []string
	for i := range n {
		uids = append(uids, fmt.Sprintf("%03d", i))
		adds = append(adds, person(uids[i]))
	}
	c.Do(adds...).Want(t, 200, slices.Repeat([]string{"success"}, n)...)
	return uids
}

func TestPagesFindTheirConnection(t *testing.T) {
	on(t, backends, func(t *testing.T, c dt.Client) {
		want := populate(t, c, 30)
		// In step, the three hold the same cookie of slapd's at each page.
		var cookies [3]string
		var got [3][]string
		for first := true; first || cookies[0] != ""; first = false {
			for i := range cookies {
				if !first {
					c.As(readerDN, password).Do(page(cookies[i])).Want(t, 400, "!other")
				}
				reply := c.Do(page(cookies[i])).Want(t, 200, "success")
				cookies[i], got[i] = cookieOf(t, reply), append(got[i], reply.Values("uid")...)
				c.Do(dt.Subtree(people, "1.1")).Want(t, 200, "success")
			}
		}
		same(t, [][]string{want, want, want}, [][]string{sorted(got[0]), sorted(got[1]), sorted(got[2])})
	})
}

func TestASessionHeaderPinsAConnection(t *testing.T) {
	on(t, backends, func(t *testing.T, c dt.Client) {
		want := populate(t, c, 20)
		reply := c.WithBlocks(dt.Session("BeginSession", "")).Do(page("")).Want(t, 200, "success")
		id, got := reply.SessionID(), reply.Values("uid")
		session := c.WithBlocks(dt.Session("Session", id))
		for cookieOf(t, reply) != "" {
			reply = session.Do(page(cookieOf(t, reply))).Want(t, 200, "success")
			got = append(got, reply.Values("uid")...)
			same(t, id, reply.SessionID())
		}
		same(t, want, sorted(got))

		session.As(readerDN, password).Do().Want(t, 400, "Fault:Client")
		same(t, id, c.WithBlocks(dt.Session("EndSession", id)).Do().Want(t, 200).SessionID())
		session.Do().Want(t, 400, "Fault:Client")
	})
}

func TestATransactionSpansRequests(t *testing.T) {
	on(t, having(t, transactions), func(t *testing.T, c dt.Client) {
		start := func() []byte {
			return c.Do(dt.Extended(ldapext.OIDTxnStart, nil)).Want(t, 200, "success").Responses[0].Value
		}
		end := func(id []byte, commit bool) string {
			return dt.Extended(ldapext.OIDTxnEnd, ldapext.TxnEnd{ID: string(id), Commit: commit}.Encode())
		}
		kept, dropped := start(), start()
		c.Do(dt.Controlled(ldapext.OIDTxnSpec, kept, person("a")), dt.Controlled(ldapext.OIDTxnSpec, dropped, person("b"))).Want(t, 200, "success", "success")
		c.Do(dt.Controlled(ldapext.OIDTxnSpec, kept, person("c"))).Want(t, 200, "success")
		same(t, []string(nil), c.Do(dt.Subtree(people)).Values("uid"))

		c.As(readerDN, password).Do(end(kept, true)).Want(t, 400, "!other")
		c.Do(end(dropped, false), end(kept, true)).Want(t, 200, "success", "success")
		c.Do(end(kept, true)).Want(t, 400, "!other")
		same(t, []string{"a", "c"}, c.Do(dt.Subtree(people)).Values("uid"))
	})
}

func TestAnAtomicBatchIsAllOrNothing(t *testing.T) {
	on(t, having(t, transactions), func(t *testing.T, c dt.Client) {
		atomic := c.WithBlocks(dt.Atomic)
		atomic.Do(person("a"), dt.Modify(dnOf("a"), "replace", "sn", "one")).Want(t, 200, "success", "success")

		change := dt.Modify(dnOf("a"), "replace", "sn", "two")
		atomic.Do(change, person("a"), person("b")).Want(t, 409, "!notAttempted", "entryAlreadyExists", "!notAttempted")
		atomic.Batch(`onError="resume"`, person("b"), asserting("sn", "other", change)).Want(t, 412, "!notAttempted", "assertionFailed")
		atomic.Do(change, dt.Delete("not a DN")).Want(t, 400, "!notAttempted", "invalidDNSyntax")
		atomic.Do(change, dt.Read(people)).Want(t, 400, "!malformedRequest")
		same(t, []string{"one"}, c.Do(dt.Subtree(people)).Values("sn"))
	})
}

func TestAnAtomicBatchReturnsReadControls(t *testing.T) {
	on(t, having(t, transactions), func(t *testing.T, c dt.Client) {
		postRead := dt.Controlled(ldapext.OIDPostRead, []byte("\x30\x04\x04\x02sn"), dt.Modify(dnOf("a"), "replace", "sn", "after"))
		got := c.WithBlocks(dt.Atomic).Do(person("a"), postRead)
		if runsOn(t, slapd) { // it has no read controls in a transaction
			got.Want(t, 500, "!notAttempted", "unwillingToPerform")
			return
		}
		got.Want(t, 200, "success", "success")
		same(t, 0, len(got.Responses[0].Controls))
		entry, err := ldapext.DecodeEntry(got.Responses[1].Controls[0].Value)
		testenv.Must(t, err)
		same(t, []string{"after"}, entry.Attributes[0].Values)
	})
}

func TestAnAtomicBatchRunsAsItsPrincipal(t *testing.T) {
	on(t, having(t, transactions), func(t *testing.T, c dt.Client) {
		got := c.WithBlocks(dt.Atomic).Do(`<authRequest principal="`+readerDN+`"/>`, person("a"))
		if runsOn(t, slapd) { // it starts no transaction for a proxied identity
			got.Want(t, 500, "success", "!other")
		} else {
			got.Want(t, 403, "success", "insufficientAccessRights")
		}
		c.Do(dt.Read(dnOf("a"))).Want(t, 404, "noSuchObject")
	})
}

func TestASessionOutlastsAnAtomicBatchThatFails(t *testing.T) {
	on(t, having(t, transactions), func(t *testing.T, c dt.Client) {
		id := c.WithBlocks(dt.Session("BeginSession", "")).Do().SessionID()
		atomic := c.WithBlocks(dt.Session("Session", id) + dt.Atomic)
		same(t, id, atomic.Do(person("a"), dt.Delete("cn=none,"+dnOf("a"))).Want(t, 404, "!notAttempted", "noSuchObject").SessionID())
		atomic.Do(person("a")).Want(t, 200, "success")
	})
}

func TestPinsEndWithTheTransactionsThatTheCoreExpires(t *testing.T) {
	s := startServer(t, "serve", configFile(t, "udr: {limits: {transaction_timeout: 1s}}\ngateway: {limits: {pinned_sessions: 3}}"))
	start := dt.Extended(ldapext.OIDTxnStart, nil)
	txnID := s.Do(start, start, start).Want(t, 200, "success", "success", "success").Responses[0].Value
	testenv.Eventually(t, "another can start", func() bool { return s.Do(start).Status == 200 })
	testenv.Eventually(t, "the first is known to have ended", func() bool {
		return strings.Contains(s.Do(dt.Controlled(ldapext.OIDTxnSpec, txnID, dt.Delete("cn=a,dc=udr"))).Body, "transaction_timeout")
	})
}

// The gateway closes the session after whatever may leave state, which would be slow.
func TestOnlyATransactionOrAPersistentSearchLeavesStateOnTheCore(t *testing.T) {
	got := front(t, core.start(t)).Do(dt.Read("", "+"))
	offered := append(got.Values("supportedControl"), got.Values("supportedExtension")...)
	same(t, []string{ldapext.OIDPersistentSearch, ldapext.OIDTxnStart}, slices.DeleteFunc(offered, func(oid string) bool { return !ldapext.MayLeaveState(oid) }))
}
