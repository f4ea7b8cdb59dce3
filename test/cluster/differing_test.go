package cluster

import (
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func (c *core) stop(t testing.TB) {
	t.Helper()
	c.Signal(t, syscall.SIGTERM)
	if status := c.Wait(t); status != 0 {
		t.Fatalf("the core ended with status %d", status)
	}
}

func TestChangeThatAnOlderCoreCannotReadIsDeliveredByANewerOne(t *testing.T) {
	const changes = 20
	db, hss := newDatabase(t), startReplica(t, "hss-1")
	config := configWith(t, "", hss)
	older := adminOf(t, startCores(t, 1, db.flag(), config)...)
	hss.follow(t, older, subscribers)
	// The older core is at work on a refused subscriber, and so holds the lease.
	var refusals atomic.Int32
	hss.refuses.Store(new(func(n annexa.Notification) bool { return n[0].DN == auth(1) && refusals.Add(1) > 0 }))
	mustDo(t, older, replace(auth(1), "sqn", "1"))
	testenv.Eventually(t, "the older core delivers", func() bool { return refusals.Load() > 0 })

	newer := adminOf(t, startCores(t, 1, db.flag(), config, schemaFlag(t, tierSchema))...)
	mustDo(t, newer, setTier(0, "first"))
	for i := range changes {
		mustDo(t, newer, replace(subscriber(0), "tier", strconv.Itoa(i)))
	}
	testenv.Eventually(t, "only the refused one is left", func() bool { return db.number(`SELECT count(*) FROM udgate_outbox`) == 1 })
	if got, tier := hss.accepted.Load(), hss.copy()[subscriber(0)]["tier"]; got != changes+1 || !slices.Equal(tier, []string{strconv.Itoa(changes - 1)}) {
		t.Errorf("%d of %d changes were notified, and the front end has the tier %v", got, changes+1, tier)
	}
}

func TestCoreWithAnOlderConfigurationUndoesNothing(t *testing.T) {
	db, known, added := newDatabase(t), startReplica(t, "hss-1"), startReplica(t, "hss-2")
	added.refuses.Store(new(func(annexa.Notification) bool { return true }))
	newer := startCores(t, 1, db.flag(), configWith(t, "  subscriptions: [{front_end: hss-2, dn: \""+subscribers+"\", conditions: [modify]}]\n", known, added))[0]
	mustDo(t, adminOf(t, newer), replace(auth(0), "sqn", "1"))
	newer.stop(t)
	added.refuses.Store(nil)

	older := startCores(t, 1, db.flag(), configWith(t, "", known))[0]
	mustDo(t, adminOf(t, older), replace(auth(0), "sqn", "2"))
	testenv.Eventually(t, "the older core has seen the queue", func() bool { return strings.Contains(older.Output(), `"fe:hss-2"`) })
	if pending := db.number(`SELECT count(*) FROM udgate_outbox WHERE NOT parked`); pending != 2 {
		t.Fatalf("%d of 2 notifications are pending", pending)
	}

	newer.start(t)
	db.awaitDelivery()
	if got, sqn := added.accepted.Load(), added.copy()[auth(0)]["sqn"]; got != 2 || sqn[0] != "2" {
		t.Errorf("%d of 2 changes were notified, and the front end has the sqn %v", got, sqn)
	}
}

func TestOlderCoreKeepsTheIndexOfANewerClassWhole(t *testing.T) {
	const total, deleted = 40, 10
	db := newDatabase(t)
	config := "--config=" + testenv.File(t, "udgate.yaml", "udr: {indexes: {objectClass: [equality]}}")
	older := adminOf(t, startCores(t, 1, db.flag(), config)...)
	newer := adminOf(t, startCores(t, 1, db.flag(), config, schemaFlag(t, "objectclass ( 1.1.3 NAME 'newProfile' SUP udrAuthData STRUCTURAL )"))...)
	for n := range total {
		add := addProfile(newProfile(0, n))
		add.Attributes[0].Values = []string{"newProfile"}
		mustDo(t, newer, add)
	}
	for n := range deleted {
		mustDo(t, older, &ldapwire.DeleteRequest{DN: newProfile(0, 3*n+2)})
	}
	for class, want := range map[string]int{"newProfile": total - deleted, "udrAuthData": total - deleted + demoSubscribers} {
		request := search(subscribers, ldapwire.ScopeWholeSubtree)
		request.Filter = ldapwire.EqualityMatch{Type: "objectClass", Value: class}
		if got := len(mustDo(t, newer, request).entries); got != want {
			t.Errorf("(objectClass=%s) finds %d of %d entries", class, got, want)
		}
	}
}

func TestCoreThatWouldNameEntriesOtherwiseIsRefused(t *testing.T) {
	db := newDatabase(t)
	startCores(t, 1, db.flag(), schemaFlag(t, tierSchema))
	other := testenv.Start(t, testenv.Udgate(t, "udr", "--demo", "--data", t.TempDir(), "--listen", testenv.FreeAddr(t), "--ldap-listen", testenv.FreeAddr(t),
		"--admin-listen=", db.flag(), schemaFlag(t, strings.Replace(tierSchema, "caseIgnoreMatch", "caseExactMatch", 1))))
	testenv.Eventually(t, "it serves or ends", func() bool { return other.Exited() || strings.Contains(other.Output(), "serving") })
	if want := "the equality rule of tier"; !other.Exited() || !strings.Contains(other.Output(), want) {
		t.Errorf("want a refusal with %q, got:\n%s", want, other.Output())
	}
}
