package udrcore_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

const mme1 = "mme1.epc.mnc001.mcc001.3gppnetwork.org"

// notifyingOn gives the front end hss-N its triggers.
func notifyingOn(n int, attributes ...string) func(*udrcore.Config) {
	return func(c *udrcore.Config) {
		c.FrontEnds = slices.Clone(c.FrontEnds)
		c.FrontEnds[n-1].NotifyOn = attributes
	}
}

func withContext(n int, attributes ...string) func(*udrcore.Config) {
	return func(c *udrcore.Config) {
		c.FrontEnds = slices.Clone(c.FrontEnds)
		c.FrontEnds[n-1].NotifyContext = attributes
	}
}

// context returns the unchanged attributes in all that a front end has been sent
// since the last look, a line for each.
func (n *network) context(frontEnd string) (lines []string) {
	n.t.Helper()
	n.drained()
	for _, message := range n.fe[frontEnd].Take() {
		for _, o := range message.Objects {
			for _, a := range o.Attributes {
				if a.Modification == annexa.None {
					lines = append(lines, fmt.Sprint(o.DN, " ", a.Name, a.Current))
				}
			}
		}
	}
	return lines
}

// secondCore starts a core on n's store, with n's configuration as adjusted.
func (n *network) secondCore(t *testing.T, adjust ...func(*udrcore.Config)) *network {
	second := &network{config: n.config, fe: n.fe}
	for _, change := range adjust {
		change(&second.config)
	}
	second.open(t)
	return second
}

func TestOnlyTriggersAreNotifiedAndTheRestIsNotEvenStored(t *testing.T) {
	n := newNetwork(t, notifyingOn(3, "subscriberStatus", "name"))
	n.subscribe("hss-3", to(subscribers, ""))
	n.c.ok(modify(eps1, ldapwire.ChangeAdd, "objectClass", "extensibleObject"))
	n.count(33, 35)
	n.c.ok(replace(eps1, "cn;lang-en", "a subtype with an option"))
	n.drained()
	first := n.fe["hss-3"].Take()
	equal(t, "told", digests(first), []string{"modify " + eps1 + " cn;lang-en:[]>[a subtype with an option]"})
	equal(t, "no msgId was spent before it", first[0].MsgID, 1)

	n.c.ok(replace(eps1, "cn;lang-en"))
	n.c.transact(replace(auth1, "sqn", "1"), replace(subscriber1, "subscriberStatus", "barred"))
	n.c.ok(remove(auth1))
	n.c.ok(addUnit("ou=new," + subscriber1))
	n.told("hss-3", "modify "+eps1+" cn;lang-en:[a subtype with an option]>[]",
		"modify "+auth1+" sqn:[35]>[1]; modify "+subscriber1+" subscriberStatus:[active]>[barred]", "delete "+auth1, "add ou=new,"+subscriber1)
	equal(t, "withheld or unwanted", n.metric("notification_deliveries_total", "withheld")+n.metric("notification_deliveries_total", "unwanted"), 0)
}

func TestASubscriptionsTriggersReplaceItsFrontEndsAndFollowAReload(t *testing.T) {
	n := newNetwork(t, notifyingOn(3, "sqn"))
	configure := func(triggers ...string) {
		n.reload(func(c *udrcore.Config) {
			c.Subscriptions = []udrcore.Subscription{{FrontEnd: "hss-3", DN: identity1, NotifyOn: triggers}}
		})
	}
	configure("qci", "mmeHost")
	equal(t, "listed", n.subscriptions()[0].NotifyOn, []string{"qci", "mmeHost"})
	n.fe["hss-3"].Down()
	n.count(33, 33)
	n.c.ok(replace(eps1, "mmeHost", "other"))
	n.c.ok(replace(eps1, "qci", "1"))
	equal(t, "pending", n.backlog("fe:hss-3").Pending, 2)
	configure("qci")
	n.fe["hss-3"].Up()
	n.told("hss-3", "modify profile=eps,"+identity1+" qci:[9]>[1]")
	equal(t, "unwanted, withheld", []float64{n.metric("notification_deliveries_total", "unwanted"), n.metric("notification_deliveries_total", "withheld")}, []float64{1, 0})

	configure()
	n.c.ok(replace(eps1, "qci", "2"))
	n.count(34, 34)
	n.told("hss-3", "modify profile=auth,"+identity1+" sqn:[33]>[34]")
}

func TestATriggerThatMayNotBeReadTriggersNothing(t *testing.T) {
	n := newNetwork(t, notifyingOn(3, "mmeHost"), withContext(3, "mmeHost", "sqn", "apn"), allowing(
		udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight, ExceptAttributes: []string{"mmeHost"}, Filter: "(&(subscriberStatus=active)(!(profile=auth)))"}))
	n.subscribe("hss-3", to(subscribers, ""))
	n.c.transact(replace(eps1, "mmeHost", "secret"), replace(eps1, "qci", "1"))
	n.told("hss-3")

	n.c.transact(replace(eps1, "mmeHost", "more-secret"), addUnit("ou=new,"+subscriber1))
	equal(t, "context", n.context("hss-3"), []string{subscriber1 + " imsi[001010000000001]", eps1 + " apn[internet ims]"})

	// The status is no trigger, but to this front end the entry goes and comes.
	n.c.ok(replace(subscriber1, "subscriberStatus", "barred"))
	n.c.ok(replace(subscriber1, "subscriberStatus", "active"))
	n.told("hss-3", "delete "+subscriber1, "add "+subscriber1)
}

func TestEachMemberOfAClusterGetsWhatItAsksFor(t *testing.T) {
	n := newNetwork(t, notifyingOn(1, "qci"), notifyingOn(2, "sqn"), withContext(2, "mmeHost"))
	n.sendAs("hss-1", subscribing("east", to(subscriber1, "")))
	for _, qci := range []string{"1", "2"} {
		n.c.ok(replace(eps1, "qci", qci))
		n.c.ok(replace(eps1, "defaultApn", "apn"+qci))
	}
	n.count(33, 34)
	const imsi = subscriber1 + " imsi[001010000000001]"
	equal(t, "the first's", n.context("hss-1"), []string{imsi, imsi})
	equal(t, "the second's", n.context("hss-2"), slices.Repeat([]string{imsi, eps1 + " mmeHost[" + mme1 + "]"}, 2))
}

func TestContextIsOfTheSameCommitAndOutlivesADelete(t *testing.T) {
	n := newNetwork(t, withContext(3, "mmeHost"), func(c *udrcore.Config) { c.Notifications.ContextAttributes = []string{"qci"} })
	n.reload(func(c *udrcore.Config) {
		c.Subscriptions = []udrcore.Subscription{{FrontEnd: "hss-3", DN: identity1, ObjectClass: "udrSubscriber", NotifyContext: []string{"aliasedObjectName"}}}
	})
	const profile = "profile=eps," + identity1
	n.fe["hss-3"].Down()
	n.c.ok(replace(subscriber1, "subscriberStatus", "barred"))
	n.c.transact(replace(subscriber1, "subscriberStatus", "active"), replace(eps1, "mmeHost", "second"))
	n.c.ok(replace(eps1, "mmeHost", "third"))
	n.c.ok(remove(subscriber1), withSubtree)
	n.fe["hss-3"].Up()
	const imsi, leads = identity1 + " imsi[001010000000001]", " aliasedObjectName[" + subscriber1 + "]"
	const impu, number = "impu=sip:15550100001@ims.mnc001.mcc001.3gppnetwork.org," + identities + leads, identity1 + leads
	equal(t, "context", n.context("hss-3"), []string{
		imsi, impu, number, profile + " mmeHost[" + mme1 + "]",
		imsi, impu, number, profile + " mmeHost[second]",
		profile + " mmeHost[third]",
	})
}

func TestAnEntryThatACommitDeletesIsNoContextOfAModify(t *testing.T) {
	n := newNetwork(t, withContext(3, "mmeHost"))
	n.subscribe("hss-3", to("", "udrSubscriber"))
	n.c.transact(remove(eps1), replace(subscriber1, "subscriberStatus", "barred"))
	equal(t, "context", n.context("hss-3"), []string{subscriber1 + " imsi[001010000000001]"})
}

func TestAnImportQueuesContextAndPassesOverWhatTriggersNothing(t *testing.T) {
	n := newNetwork(t, notifyingOn(3, "subscriberStatus"), withContext(3, "mmeHost"))
	n.subscribe("hss-3", to(subscriber1, ""))
	n.stop()
	const change = "dn: %s\nchangetype: modify\nreplace: %s\n%[2]s: %s\n\n"
	changes := fmt.Sprintf(change, auth1, "sqn", "64") + fmt.Sprintf(change, subscriber1, "subscriberStatus", "barred")
	summary, err := udrcore.Import(t.Context(), n.config, strings.NewReader(changes), udrcore.ImportOptions{})
	testenv.Must(t, err)
	equal(t, "imported", summary.Succeeded, 2)
	n.open(t)
	equal(t, "context", n.context("hss-3"), []string{subscriber1 + " imsi[001010000000001]", eps1 + " mmeHost[" + mme1 + "]"})
	equal(t, "unwanted", n.metric("notification_deliveries_total", "unwanted"), 0)
}

func TestTheContextOfALargeSubscriberIsBounded(t *testing.T) {
	logs, lines := observer.New(zap.WarnLevel)
	n := newNetwork(t, withContext(3, "description", "mmeHost"), func(c *udrcore.Config) { c.Logger = zap.New(logs) })
	var many []ldapwire.Op
	for i := range 300 {
		many = append(many, addUnit(fmt.Sprintf("ou=%03d,%s", i, subscriber2), "description: x"))
	}
	n.c.transact(many...)
	n.c.ok(addUnit("ou=large,"+subscriber1, "description: "+strings.Repeat("x", 1<<20)))
	n.subscribe("hss-3", to("", "udrSubscriber"))

	n.c.ok(replace(subscriber1, "subscriberStatus", "barred"))
	equal(t, "without the large entry", n.context("hss-3"), []string{subscriber1 + " imsi[001010000000001]", eps1 + " mmeHost[" + mme1 + "]"})
	equal(t, "warnings", lines.FilterMessageSnippet("too large for all of its notify_context").Len(), 1)
	n.c.ok(replace(subscriber2, "subscriberStatus", "barred"))
	equal(t, "entries of context", len(n.context("hss-3")), 256)
}

func TestCoresThatDifferHonourEachOthersTriggersAndContext(t *testing.T) {
	url := sharedStore(t)
	a := newNetwork(t, notifyingOn(1, "qci"), notifyingOn(3, "qci"), func(c *udrcore.Config) {
		c.Store, c.FrontEnds[1].NotifyURL = url, ""
	})
	a.subscribe("hss-3", to(auth1, ""))
	a.sendAs("hss-1", subscribing("east", to(eps1, "")))
	b := a.secondCore(t, notifyingOn(3, "sqn"), withContext(3, "mmeHost"), notifyingOn(2, "defaultApn"), func(c *udrcore.Config) {
		c.FrontEnds[1].NotifyURL = a.fe["hss-2"].URL
	})
	a.told("hss-3", a.count(33, 34)...)
	a.c.ok(replace(eps1, "defaultApn", "ims"))
	a.drained()
	equal(t, "told for a member that one core lacks", len(a.fe["hss-1"].Take())+len(a.fe["hss-2"].Take()), 1)

	sqn := 34
	testenv.Eventually(t, "the first core's commits carry the second's context", func() bool {
		sqn++
		a.count(sqn, sqn)
		return slices.Contains(a.context("hss-3"), eps1+" mmeHost["+mme1+"]")
	})
	b.stop()
	testenv.Eventually(t, "the first core goes by its own triggers again", func() bool {
		sqn++
		a.count(sqn, sqn)
		return a.context("hss-3") == nil
	})
}

func TestBadTriggersAndContextAreRefusedByTheirKeys(t *testing.T) {
	subscribed := func(all ...udrcore.Subscription) func(*udrcore.Config) {
		return func(c *udrcore.Config) {
			for _, s := range all {
				s.FrontEnd, s.DN = "hss-1", subscribers
				c.Subscriptions = append(c.Subscriptions, s)
			}
		}
	}
	onQCI := udrcore.Subscription{NotifyOn: []string{"qci"}}
	for says, adjust := range map[string]func(*udrcore.Config){
		`udr.front_ends[0].notify_on: the schema has no attribute type "qic"`:   notifyingOn(1, "qic"),
		"udr.front_ends[0].notify_on: modifyTimestamp is an operational":        notifyingOn(1, "modifyTimestamp"),
		`udr.front_ends[0].notify_context: the schema has no attribute type ""`: withContext(1, ""),
		"udr.subscriptions[0]: notify_context: the schema has no":               subscribed(udrcore.Subscription{NotifyContext: []string{"mme"}}),
		"udr.subscriptions[0]: notify_on: it selects among modifies":            subscribed(udrcore.Subscription{NotifyOn: []string{"qci"}, Conditions: []string{"add"}}),
		"udr.subscriptions[1]: notify_on: an earlier item":                      subscribed(onQCI, udrcore.Subscription{}),
		"<nil>": subscribed(onQCI, udrcore.Subscription{Conditions: []string{"delete"}}),
	} {
		config := udrcore.Config{Demo: true, FrontEnds: []udrcore.FrontEnd{{ID: "hss-1", Application: "hss", Password: "p", NotifyURL: "http://127.0.0.1:9000/"}}}
		allowing(udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight})(&config)
		adjust(&config)
		contains(t, fmt.Sprint(config.Check()), says)
	}
}
