package pool_test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

const subscribers = 50

// directory is the LDIF of the front end hss, and of some subscribers.
func directory() string {
	var ldif strings.Builder
	fmt.Fprintf(&ldif, "dn: %s\nobjectClass: person\ncn: hss\nsn: hss\nuserPassword: %s\n\n", hss.Name, hss.Password)
	for i := range subscribers {
		fmt.Fprintf(&ldif, "dn: cn=%d,dc=udr\nobjectClass: device\ncn: %[1]d\n\n", i)
	}
	return ldif.String()
}

func add(cn string) pool.Request {
	return pool.Request{Op: &ldapwire.AddRequest{DN: "cn=" + cn + ",dc=udr", Attributes: []ldapwire.Attribute{
		{Type: "objectClass", Values: []string{"device"}}, {Type: "cn", Values: []string{cn}},
	}}}
}

func boundAs(t *testing.T, p *pool.Pool, id pool.Identity) string {
	t.Helper()
	return string(do(t, p, id, whoAmI).succeeds(t).Op.(*ldapwire.ExtendedResponse).Value)
}

func TestSlapdSeesEachCallersOwnIdentity(t *testing.T) {
	t.Parallel()
	p := open(t, pool.Config{}, testenv.StartSlapd(t, testenv.SlapdOptions{LDIF: directory()}).URL)
	ready(t, p, true)
	proxied := whoAmI
	proxied.Controls = []ldapwire.Control{{Type: ldapext.OIDProxiedAuthz, Critical: true, Value: []byte("dn:" + hss.Name)}}
	equal(t, "proxied", string(do(t, p, admin, proxied).succeeds(t).Op.(*ldapwire.ExtendedResponse).Value), "dn:"+hss.Name)
	equal(t, "admin", boundAs(t, p, admin), "dn:"+admin.Name)
	equal(t, "hss", boundAs(t, p, hss), "dn:"+hss.Name)
	equal(t, "anonymous", boundAs(t, p, pool.Identity{}), "")
	equal(t, "refusal", do(t, p, guess(0), query).fails(t, pool.BindRefused, false), ldapwire.InvalidCredentials)
	equal(t, "hss adds", do(t, p, hss, add("x")).code(t), ldapwire.InsufficientAccessRights)
	do(t, p, admin, add("x")).succeeds(t)
}

func TestSlapdTakesABurstOfAnonymousQueries(t *testing.T) {
	t.Parallel()
	p := open(t, pool.Config{MaxSessions: 1}, testenv.StartSlapd(t, testenv.SlapdOptions{}).URL)
	results := make([]<-chan outcome, 2000)
	for i := range results {
		results[i] = start(t.Context(), p, pool.Identity{}, query)
	}
	for _, result := range results {
		(<-result).succeeds(t)
	}
}

func TestPasswordChangedOnSlapdStopsWorking(t *testing.T) {
	t.Parallel()
	p := open(t, pool.Config{Recheck: brief}, testenv.StartSlapd(t, testenv.SlapdOptions{LDIF: directory()}).URL)
	do(t, p, hss, query).succeeds(t)
	do(t, p, admin, pool.Request{Op: &ldapwire.ModifyRequest{DN: hss.Name, Changes: []ldapwire.Change{
		{Operation: ldapwire.ChangeReplace, Attribute: ldapwire.Attribute{Type: "userPassword", Values: []string{"other"}}},
	}}}).succeeds(t)
	testenv.Eventually(t, "the old password fails", func() bool { return do(t, p, hss, query).err != nil })
	do(t, p, hss, query).fails(t, pool.BindRefused, false)
	do(t, p, pool.Identity{Name: hss.Name, Password: "other"}, query).succeeds(t)
}

func TestSlapdThatClosesIdleConnections(t *testing.T) {
	t.Parallel()
	p := open(t, pool.Config{HealthInterval: brief}, testenv.StartSlapd(t, testenv.SlapdOptions{Global: "idletimeout 1"}).URL)
	do(t, p, admin, query).succeeds(t)
	becomes(t, "slapd closes the session", func() int { return p.Stats().Sessions }, 0)
	equal(t, "identity", boundAs(t, p, admin), "dn:"+admin.Name)
}

func TestPagingOnSlapdSurvivesOtherTrafficAndHeartbeats(t *testing.T) {
	t.Parallel()
	p := open(t, pool.Config{Heartbeat: time.Millisecond}, testenv.StartSlapd(t, testenv.SlapdOptions{LDIF: directory()}).URL)
	s := pin(t, p, admin)
	defer s.Release()
	page := func(cookie string) pool.Request {
		r := scan
		r.Controls = []ldapwire.Control{{Type: ldapext.OIDPagedResults, Value: ldapext.Paging{Size: 7, Cookie: cookie}.Encode()}}
		return r
	}
	seen := map[string]bool{}
	for cookie, more := "", true; more; more = cookie != "" {
		r := page(cookie)
		r.Each = func(m ldapwire.Message) error {
			dn := m.Op.(*ldapwire.SearchResultEntry).DN
			equal(t, dn+" seen before", seen[dn], false)
			seen[dn] = true
			return nil
		}
		done := got(s.Do(t.Context(), r)).succeeds(t)
		paging, err := ldapext.DecodePaging(ldapext.Find(done.Controls, ldapext.OIDPagedResults).Value)
		equal(t, "error", err, nil)
		cookie = paging.Cookie
		do(t, p, admin, page("")).succeeds(t)
		time.Sleep(brief / 4) // room for a heartbeat
	}
	equal(t, "entries", len(seen), subscribers+2)
}

func TestTransactionOnSlapd(t *testing.T) {
	t.Parallel()
	// slapd 2.5.13 can crash if a transaction ends on the heels of its last
	// update. With two threads it runs one operation of a connection at a time.
	p := open(t, pool.Config{}, testenv.StartSlapd(t, testenv.SlapdOptions{Global: "threads 2"}).URL)
	for cn, commit := range map[string]bool{"committed": true, "aborted": false} {
		s := pin(t, p, admin)
		id := got(s.Do(t.Context(), extended(ldapext.OIDTxnStart, nil))).succeeds(t).Op.(*ldapwire.ExtendedResponse).Value
		r := add(cn)
		r.Controls = []ldapwire.Control{{Type: ldapext.OIDTxnSpec, Critical: true, Value: append([]byte{}, id...)}}
		got(s.Do(t.Context(), r)).succeeds(t)
		got(s.Do(t.Context(), extended(ldapext.OIDTxnEnd, ldapext.TxnEnd{Commit: commit, ID: string(id)}.Encode()))).succeeds(t)
		want := ldapwire.Success
		if commit {
			want = ldapwire.EntryAlreadyExists
		}
		s.Release()
		equal(t, "adding "+cn+" again", do(t, p, admin, add(cn)).code(t), want)
	}
}

func TestTLSToSlapdIsVerified(t *testing.T) {
	t.Parallel()
	authority := testenv.Certificates(t)
	slapd := testenv.StartSlapd(t, testenv.SlapdOptions{Certificate: new(authority.Issue(t, "udr")), Global: "security tls=1"})
	for name, url := range map[string]string{"LDAPS": slapd.TLSURL, "StartTLS": slapd.URL} {
		t.Run(name, func(t *testing.T) {
			through := func(config *tls.Config) *pool.Pool { return open(t, pool.Config{TLS: config, StartTLS: true}, url) }
			p := through(&tls.Config{RootCAs: authority.Roots})
			equal(t, "identity", boundAs(t, p, admin), "dn:"+admin.Name)
			ready(t, p, true)

			for _, untrusting := range []*tls.Config{nil, {RootCAs: testenv.Certificates(t).Roots}, {RootCAs: authority.Roots, ServerName: "other.invalid"}} {
				p := through(untrusting)
				do(t, p, admin, query).fails(t, pool.Unreachable, false, "failed to verify certificate")
				outcome{err: p.Ready()}.fails(t, pool.Unreachable, false)
			}
		})
	}
	code := do(t, open(t, pool.Config{}, slapd.URL), admin, query).fails(t, pool.BindRefused, false)
	equal(t, "without TLS", code, ldapwire.ConfidentialityRequired)
}

func TestRequestAfterSlapdRestartsSucceeds(t *testing.T) {
	t.Parallel()
	slapd := testenv.StartSlapd(t, testenv.SlapdOptions{})
	p := open(t, pool.Config{HealthInterval: time.Hour}, slapd.URL)
	do(t, p, admin, query).succeeds(t)
	slapd.Kill()
	firstIsUp(t, p, false)
	do(t, p, admin, add("x")).fails(t, pool.Unreachable, false, slapd.URL)
	slapd.Start(t)
	do(t, p, admin, add("x")).succeeds(t)
}

// The two servers do not replicate, so a write that ran twice is on both, or
// was told that its entry exists.
func TestKillingOneOfTwoSlapdsFailsNoReadAndRepeatsNoWrite(t *testing.T) {
	options := testenv.SlapdOptions{LDIF: directory(), Database: "dbnosync"}
	first, second := testenv.StartSlapd(t, options), testenv.StartSlapd(t, options)
	p := open(t, pool.Config{HealthInterval: brief}, first.URL, second.URL)

	var operations, serial atomic.Int64
	var acknowledged sync.Map
	short := pool.Request{Op: &ldapwire.SearchRequest{BaseDN: "cn=1,dc=udr", Scope: ldapwire.ScopeWholeSubtree, Filter: anything}}
	stop := sync.OnceFunc(load(24, func(worker int) {
		defer operations.Add(1)
		if worker%3 == 0 {
			cn := fmt.Sprint("added-", serial.Add(1))
			o := do(t, p, admin, add(cn))
			if o.err == nil && o.code(t) == ldapwire.Success {
				acknowledged.Store("cn="+cn+",dc=udr", true)
			} else if err, _ := errors.AsType[*pool.Error](o.err); err == nil || err.Kind != pool.Lost || !err.Sent {
				t.Errorf("write: %+v, %v", o.Op, o.err)
			}
			return
		}
		entries := 0
		o := do(t, p, hss, counting([]pool.Request{query, short}[worker%3-1], &entries))
		if entries != 1 || o.err != nil && worker%3 == 1 {
			t.Errorf("read: %d entries, %v", entries, o.err)
		}
	}))
	defer stop()
	runOn := func(upstream int) {
		becomes(t, "all traffic is on one upstream", func() bool {
			u := p.Stats().Upstreams
			return u[upstream].Sessions > 0 && u[1-upstream].Sessions == 0
		}, true)
		goal := operations.Load() + 500
		testenv.Eventually(t, "operations go on", func() bool { return operations.Load() > goal })
	}
	for range 3 {
		runOn(0)
		first.Kill()
		runOn(1)
		first.Start(t)
	}
	stop()

	copies := map[string]int{}
	for _, url := range []string{first.URL, second.URL} {
		r := scan
		r.Each = func(m ldapwire.Message) error { copies[m.Op.(*ldapwire.SearchResultEntry).DN]++; return nil }
		do(t, open(t, pool.Config{}, url), admin, r).succeeds(t)
	}
	for dn, n := range copies {
		if n > 1 && strings.HasPrefix(dn, "cn=added-") {
			t.Errorf("%s was added on both servers", dn)
		}
	}
	for dn := range acknowledged.Range {
		equal(t, fmt.Sprint("copies of ", dn), copies[dn.(string)], 1)
	}
}
