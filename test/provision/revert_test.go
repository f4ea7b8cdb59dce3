package provision

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakefe"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/schemas"
)

func (s *site) revert(id, to string, flags ...string) result {
	s.t.Helper()
	return s.run("subscriber revert "+id, append(flags, "--to", to)...)
}

func TestARevertIsOneNotifiedCommitThatCanBeUndone(t *testing.T) {
	frontEnd := fakefe.Start(t)
	s := onCore(t, keepingHistory+fmt.Sprintf(`
  applications: {hss: {access: [{subtree: "dc=udr", allow: [read, subscribe]}]}}
  front_ends: [{id: hss, application: hss, password: p, notify_url: %q}]
  subscriptions: [{front_end: hss, object_class: udrSubscriber}, {front_end: hss, object_class: udrCsProfile}]`, frontEnd.URL))
	id := "msisdn=" + msisdn(1)
	s.load(sims(1)).ends(0)
	before, born := s.dump(), s.latest(id)
	s.run("subscriber set " + id + " status=barred qci=5 msisdn=" + msisdn(2)).ends(0)
	after := s.dump()

	s.revert(id, born, "--dry-run").ends(0, "would be reverted", "status: barred -> active", "  add "+alias(1), "  delete "+alias(2))
	same(t, after, s.dump())
	s.revert(id, born).ends(0, "reverted "+root(1))
	same(t, before, s.dump())
	s.revert(id, born).ends(0, "already")
	commits := s.commits(id)
	same(t, []any{3, "udgate revert to " + born + " of " + commits[0].Subscriber}, []any{len(commits), commits[0].CorrelationID})
	s.run("subscriber revert "+id+" --json --before "+commits[0].Time).ends(0, `"field":"qci","before":["9"],"after":["5"]`)
	same(t, after, s.dump())
	var notified []string
	testenv.Eventually(t, "the load, the change and both reverts are notified", func() bool {
		for _, n := range frontEnd.Take() {
			notified = append(notified, fmt.Sprint(n.Objects))
		}
		return len(notified) >= 4
	})
	if last := notified[3]; !strings.Contains(last, "barred") || strings.Contains(last, "profile=cs") {
		t.Errorf("a revert that bars, and only tests the CS profile, is notified as %s", last)
	}

	s.revert(id, "2999-01-01").ends(2, "in the future")
	s.revert(id, "2h ago").ends(2, "the history starts at")
	s.run("subscriber revert "+id+" --before "+born).ends(2, "did not exist before "+born, "never deletes")
	s.run("subscriber revert "+id).ends(1, "--to or --before")
	same(t, after, s.dump())
	s.run("subscriber delete imsi=" + imsi(1)).ends(0)
	s.revert(id, s.latest(id)).ends(2, "`--before "+s.latest(id)+"`")
}

func TestARevertNeverWindsASequenceNumberBack(t *testing.T) {
	s := onCore(t, keepingHistory)
	s.stockUp(1)
	id := "msisdn=" + msisdn(1)
	born, stock := s.latest(id), s.commits("imsi=" + imsi(2))[0]
	s.replace(auth(1), "sqn", "900")
	s.replace(auth(1), "sqn", "7")
	s.run("subscriber swap-sim " + id + " imsi=" + imsi(2)).ends(0)
	swapped := s.latest(id)
	s.replace(auth(2), "sqn", "5000")
	s.revert(id, born).ends(0)
	s.holds(auth(1)+": sqn=900", auth(1)+": authKey="+otherK, "!"+testK, "!"+imsi(2))

	// The SIM goes back to stock, and serves another customer for a while.
	s.revert("uuid="+stock.Subscriber, stock.Time).ends(0)
	s.holds(auth(2)+": sqn=5000", auth(2)+": authKey="+testK)
	s.run("subscriber set imsi=" + imsi(2) + " msisdn=" + msisdn(2) + " sqn=6000").ends(0)
	s.run("subscriber delete imsi=" + imsi(2)).ends(0)
	s.run("subscriber delete " + id).ends(0)
	s.revert(id, swapped).ends(0)
	s.holds(auth(2)+": sqn=6000", alias(1)+": aliasedObjectName="+root(2))

	// A card that only gets other identities is the same card.
	s.run("subscriber set " + id + " imsi=" + imsi(3) + " iccid=").ends(0)
	s.replace(auth(3), "sqn", "7000")
	s.revert(id, swapped).ends(0)
	s.holds(auth(2) + ": sqn=7000")

	// So is one with no ICCID whose keys are given again with its corrected IMSI.
	s.run("subscriber create imsi=" + imsi(5) + " msisdn=" + msisdn(5) + " sqn=5 ki=" + testK).ends(0)
	mistyped := s.latest("imsi=" + imsi(5))
	s.run("subscriber set imsi=" + imsi(5) + " imsi=" + imsi(6) + " ki=" + testK).ends(0)
	s.replace(auth(6), "sqn", "999")
	s.revert("imsi="+imsi(6), mistyped).ends(0)
	s.holds(auth(5) + ": sqn=999")

	// An HSS goes on during a revert that keeps the counter, and during one that raises it.
	for _, sqn := range [][2]string{{"7001", "7002"}, {"1", "7003"}} {
		now := s.latest(id)
		s.run("subscriber set " + id + " qci=1 sqn=" + sqn[0]).ends(0)
		s.racing(1, func() { s.replace(auth(2), "sqn", sqn[1]) }).revert(id, now).ends(0)
		s.holds(auth(2)+": sqn="+sqn[1], "profile=eps,"+root(2)+": qci=5")
	}
}

func TestARevertTakesNothingFromAnotherSubscriber(t *testing.T) {
	s := onCore(t, keepingHistory)
	s.load(sims(2)).ends(0)
	const own = "impu=sip:desk@example.org,ou=identities,dc=udr"
	s.soap.Do(addAlias(own, root(1))).Want(t, 200, "success")
	first := s.commits("imsi=" + imsi(1))[0]
	id, other, whole := "uuid="+first.Subscriber, "subscriber set imsi="+imsi(2)+" ", s.dump()
	s.run("subscriber delete imsi=" + imsi(1)).ends(0)
	refused := func(cause string) {
		t.Helper()
		before := s.dump()
		s.revert(id, first.Time, "--dry-run").ends(2, cause)
		s.revert(id, first.Time).ends(2, cause)
		same(t, before, s.dump())
	}
	s.run(other + "iccid=" + iccid(1)).ends(0)
	refused("iccid=" + iccid(1) + " now belongs to another subscriber")
	s.run(other + "iccid=" + iccid(2)).ends(0)
	s.soap.Do(addAlias(own, root(2))).Want(t, 200, "success")
	refused(`now leads to "` + root(2))

	// An alias that leads nowhere is nobody's. One that would lead to the wrong customer goes.
	s.replace(own, "aliasedObjectName", root(8))
	s.soap.Do(addAlias(alias(9), root(1))).Want(t, 200, "success")
	s.racing(1, func() { s.run("subscriber create imsi=" + imsi(1)) }).revert(id, first.Time).ends(2, "another subscriber's")
	s.soap.Do(dt.Delete("profile=auth,"+root(1)), dt.Delete("profile=eps,"+root(1)), dt.Delete("profile=cs,"+root(1)), dt.Delete("profile=ims,"+root(1)), dt.Delete(root(1)))
	s.revert(id, first.Time).ends(0)
	same(t, whole, s.dump())
}

func TestARevertUndoesNoChangeThatIsMadeMeanwhile(t *testing.T) {
	s := onCore(t, keepingHistory)
	s.load(sims(1)).ends(0)
	id := "msisdn=" + msisdn(1)
	born := s.latest(id)
	s.run("subscriber swap-sim " + id + " imsi=" + imsi(2) + " ki=" + testK).ends(0)
	numbers := "teleservice=TS11"
	for n := range 150 { // more than one assertion takes
		numbers += fmt.Sprintf(" teleservice=TS%02X", 100+n)
	}
	s.run("subscriber set " + id + " " + numbers).ends(0)
	for _, change := range []string{"set qci=2", "set callBarring=BAOC", "set ki=" + otherK, "set msisdn=" + msisdn(1) + ";" + msisdn(5), "swap-sim imsi=" + imsi(3), "delete"} {
		var want []string
		s.racing(1, func() {
			s.run("subscriber", slices.Insert(strings.Fields(change), 1, id)...).ends(0)
			want = s.dump()
		}).revert(id, born).ends(2, "someone else has changed")
		same(t, want, s.dump())
	}
	s.through(func(p *passing) { p.loseReply = p.isUpdate }).revert(id, born).ends(3, "history shows whether")
	s.holds(auth(1) + ": authKey=a" + fmt.Sprintf("%031d", 1))
}

func TestARevertBringsNoOldKeyBack(t *testing.T) {
	s := onCore(t, keepingHistory)
	s.load(sims(3)).ends(0)
	whole := s.dump()
	s.run("subscriber create imsi=" + imsi(9)).ends(0)
	then := s.latest("imsi=" + imsi(9))
	s.run("subscriber delete imsi=" + imsi(9)).ends(0)
	s.run("subscriber delete imsi=" + imsi(1)).ends(0)
	s.run("subscriber delete imsi=" + imsi(2)).ends(0)
	s.useKeys("old", "new")
	s.run("keys rotate").ends(0)
	s.run("subscriber set imsi=" + imsi(3) + " ki=" + testK).ends(0)
	s.revert("imsi="+imsi(1), then, "--dry-run").ends(0, "under the key old will be encrypted again under new")
	s.through(func(p *passing) {
		if strings.Contains(p.body, "a00000000") {
			t.Errorf("a clear key has passed the operator: %s", p.body)
		}
	}).revert("imsi="+imsi(1), then).ends(0)

	s.useKeys("new")
	s.revert("imsi="+imsi(3), then).ends(0, "the gateway lacks the key old")
	s.revert("imsi="+imsi(2), then).ends(2, "put the key old back")
	s.holds("!" + imsi(2))
	s.useKeys("old", "new")
	s.revert("imsi="+imsi(2), then).ends(0)
	s.useKeys("new")
	same(t, whole, s.dump())
}

func TestARevertSendsNoClearKeyUnaskedAndInventsNoneThatIsWithheld(t *testing.T) {
	s := onCore(t, keepingHistory+"\ngateway: {}")
	id := "imsi=" + imsi(1)
	s.run("subscriber create --clear-keys " + id + " ki=" + testK).ends(0)
	born := s.latest(id)
	s.run("subscriber set --clear-keys " + id + " ki=" + otherK).ends(0)
	s.run("subscriber history "+id).ends(0, "ki: (set, not encrypted) -> (set, not encrypted)")
	s.revert(id, born, "--dry-run").ends(1, "--clear-keys")
	s.revert(id, born, "--clear-keys", "--json").ends(0)
	s.holds(auth(1) + ": authKey=" + testK)

	clearUntil := s.latest(id)
	s.replace(auth(1), "authKey", "{AES256GCM}k:"+strings.Repeat("A", 40))
	s.run("subscriber history --limit 1 "+id).ends(0, "ki: (set, not encrypted) -> (set, encrypted under k)")
	s.revert(id, clearUntil, "--clear-keys").ends(2, "authKey", "withholds it")
}

func TestARevertNeedsToSeeAllOfTheSubscriber(t *testing.T) {
	const all = "allow: [read, add, modify, delete]"
	s := onCore(t, keepingHistory+fmt.Sprintf(`
  applications:
    network: {access: [{subtree: "dc=udr", %[2]s, filter: "(imsi=00101*)"}]}
    active: {access: [{subtree: "dc=udr", %[2]s, filter: "(subscriberStatus=active)"}]}
    blind: {access: [{subtree: "dc=udr", allow: [read], except_attributes: [authKey]}, {subtree: "dc=udr", allow: [add, modify, delete]}]}
    unaware: {access: [{subtree: "ou=subscribers,dc=udr", %[2]s}]}
    narrow: {access: [{subtree: "dc=udr", %[2]s, attributes: [imsi, msisdn]}]}
  front_ends:
    - {id: mvno, application: network, password: %[1]s}
    - {id: care, application: active, password: %[1]s}
    - {id: shop, application: blind, password: %[1]s}
    - {id: noaliases, application: unaware, password: %[1]s}
    - {id: lookup, application: narrow, password: %[1]s}`, testenv.AdminPassword, all))
	s.load(sims(1)).ends(0)
	id, whole := "msisdn="+msisdn(1), s.dump()
	born := s.latest(id)
	s.replace(root(1), "subscriberStatus", "barred")
	s.replace(root(1), "subscriberStatus", "active")
	s.as("lookup").run("subscriber history "+id).ends(2, "the right to read entryUUID")
	for _, change := range []string{"swap-sim " + id + " imsi=" + imsi(2) + " ki=" + testK, "delete " + id} {
		s.run("subscriber " + change).ends(0)
		before := s.dump()
		s.as("care").revert(id, born).ends(2, "out of the caller's view")
		s.as("shop").revert(id, born).ends(2, "the right to read all of the subscriber")
		s.as("noaliases").revert(id, born).ends(2, "cannot be seen")
		same(t, before, s.dump())
		s.as("mvno").revert(id, born).ends(0)
		same(t, whole, s.dump())
	}
}

func TestARevertGoesByAnyPlan(t *testing.T) {
	s := newSite(t, "admin", "udr: {subscriber_classes: [inetOrgPerson], indexes: {uid: [equality]}, history: {keep: 1h}}\ngateway: {}",
		"serve", "--data", t.TempDir(), "--ldap-listen", "127.0.0.1:0")
	run := func(line string) result { return s.run("subscriber "+line, "--plans", "testdata/accounts.yaml") }
	run("create --clear-keys login=a region=north name=A card=" + imsi(1) + " secret=" + testK + " line=101 line=102").ends(0)
	whole, born := s.dump(), s.commits("login=a", "--plans", "testdata/accounts.yaml")[0].Time
	run("set --clear-keys login=a login=b region=south name=B line=103 card=" + imsi(2) + " secret=" + otherK).ends(0)
	run("history login=a").ends(0, "secret: (set, not encrypted)", "name: A -> B")
	for range 2 {
		run("revert --clear-keys login=a --to " + born).ends(0)
		same(t, whole, s.dump())
		run("delete login=a").ends(0)
	}
}

func TestARevertSaysSoIfTheCoreKnowsNoSuchSubscriber(t *testing.T) {
	s := newSite(t, "admin", "udr: {history: {keep: 1h}}", "serve", "--data", t.TempDir(), "--ldap-listen", "127.0.0.1:0",
		"--schema", testenv.File(t, "subscriber.schema", schemas.SubscriberSchema))
	s.run("subscriber create imsi=" + imsi(1)).ends(0)
	then := time.Now().Format(time.RFC3339Nano)
	s.replace(root(1), "subscriberStatus", "barred")
	s.revert("imsi="+imsi(1), then).ends(2, "udr.subscriber_classes")
}

func TestARevertMendsWhatAFrontEndHasLeftHalfDone(t *testing.T) {
	s := onCore(t, keepingHistory)
	s.load(sims(2)).ends(0)
	whole, born := s.dump(), s.commits("imsi=" + imsi(1))[0]
	id := "uuid=" + born.Subscriber
	// Neither change takes the aliases along.
	for _, change := range []string{"changetype: modrdn\nnewrdn: imsi=" + imsi(7) + "\ndeleteoldrdn: 1\n", "control: 1.2.840.113556.1.4.805 true\nchangetype: delete\n"} {
		s.sendLDIF("dn: " + root(1) + "\n" + change)
		s.run("subscriber history --limit 1 "+id).ends(0, "  leave "+alias(1))
		s.revert(id, born.Time).ends(0)
		same(t, whole, s.dump())
	}
	same(t, 5, len(s.commits("msisdn="+msisdn(1))))

	s.soap.Do(dt.Add("cn=a,dc=udr", "objectClass=device")).Want(t, 200, "success")
	s.sendLDIF("dn: cn=a,dc=udr\nchangetype: modrdn\nnewrdn: cn=a\ndeleteoldrdn: 0\nnewsuperior: " + root(1) + "\n")
	s.revert(id, born.Time).ends(2, "passed to or from the subscriber")
}
