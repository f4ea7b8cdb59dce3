package udrcore_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/fakefe"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

const eps2 = "profile=eps," + subscriber2

func TestNotifyCarriesValuesContextAndHeader(t *testing.T) {
	n := newNetwork(t, func(c *udrcore.Config) { c.FrontEnds[2].NotifySOAP = "1.1" })
	const text = "<a> & \"b\"\r\nç"
	n.c.ok(modify(eps1, ldapwire.ChangeAdd, "objectClass", "extensibleObject"))
	for _, id := range []string{"hss-1", "hss-3"} {
		s := subscribing(id, to(subscriber1, ""))
		s.ServiceName = "HSS<FE>"
		n.sendAs(id, s)
	}
	change := modify(eps1, ldapwire.ChangeAdd, "apn", "mms")
	for name, values := range map[string][]string{"description": {text}, "mmeHost": nil, "qci": {"9"}} {
		change.Changes = append(change.Changes, replace(eps1, name, values...).Changes...)
	}
	change.Changes = append(change.Changes, replace(eps1, "jpegPhoto", "\xff\xd8\x00").Changes...)
	n.c.ok(change)
	n.drained()

	got := n.fe["hss-1"].Take()[0]
	equal(t, "objects", got.Objects, annexa.Notification{
		{DN: eps1, ObjectClass: "udrEpsProfile", Operation: "modify", Attributes: []annexa.Attribute{
			{Name: "apn", Modification: "replace", Before: []string{"internet", "ims"}, After: []string{"internet", "ims", "mms"}},
			{Name: "description", Modification: "add", After: []string{text}},
			{Name: "jpegPhoto", Modification: "add", After: []string{"/9gA"}},
			{Name: "mmeHost", Modification: "delete", Before: []string{"mme1.epc.mnc001.mcc001.3gppnetwork.org"}},
		}},
		{DN: subscriber1, ObjectClass: "udrSubscriber", Operation: "none", Attributes: []annexa.Attribute{
			{Name: "imsi", Modification: "none", Current: []string{"001010000000001"}},
		}},
	})
	contains(t, string(got.Raw), "2003/05/soap-envelope", "<hb:serviceName>HSS&lt;FE&gt;</hb:serviceName><hb:msgId>", "<hb:connId>1<")
	contains(t, got.Header.Get("Content-Type"), "application/soap+xml")
	old := n.fe["hss-3"].Take()[0]
	contains(t, string(old.Raw), "schemas.xmlsoap.org/soap/envelope")
	equal(t, "SOAP 1.1 headers", old.Header.Get("Content-Type")+old.Header.Get("SOAPAction"), `text/xml; charset=utf-8""`)

	n.c.ok(replace(subscriber1, "subscriberStatus", "barred"))
	n.drained()
	equal(t, "a root entry is its own context", n.fe["hss-1"].Take()[0].Objects, annexa.Notification{
		{DN: subscriber1, ObjectClass: "udrSubscriber", Operation: "modify", Attributes: []annexa.Attribute{
			{Name: "imsi", Modification: "none", Current: []string{"001010000000001"}},
			{Name: "subscriberStatus", Modification: "replace", Before: []string{"active"}, After: []string{"barred"}},
		}},
	})
}

func TestDNClassAndConditionsNarrowEachOther(t *testing.T) {
	n := newNetwork(t)
	n.subscribe("hss-1", to(subscriber1, "", annexa.Modify), to(subscriber1, "", annexa.Add))
	n.subscribe("hss-2", to("", "udrAuthData", annexa.Delete))
	n.subscribe("hss-3", to(subscriber1, "udrEpsProfile"))
	for _, op := range []ldapwire.Op{
		replace(eps1, "qci", "8"), replace(eps1, "qci", "8"), replace(eps2, "qci", "1"), replace(auth1, "sqn", "64"), remove(auth1),
		addSubscriber("0010100000000011"), // whose name starts like the first one's
	} {
		n.c.ok(op)
	}
	n.told("hss-1", "modify "+eps1+" qci:[9]>[8]", "modify "+auth1+" sqn:[32]>[64]")
	n.told("hss-2", "delete "+auth1)
	n.told("hss-3", "modify "+eps1+" qci:[9]>[8]")
}

func TestATransactionIsOneNotifyAndARollbackNone(t *testing.T) {
	n := newNetwork(t)
	n.subscribe("hss-1", to(subscribers, ""))
	const passing = "ou=passing," + subscriber1
	equal(t, "failed", n.c.transact(replace(eps1, "qci", "1"), remove(passing)).Code, ldapwire.NoSuchObject)
	txn := n.c.begin()
	n.c.ok(replace(eps1, "qci", "2"), txn)
	n.c.ok(endTxn(txn, false))
	n.told("hss-1")

	n.c.transact(replace(eps1, "qci", "3"), addUnit(passing), replace(auth1, "sqn", "1"), replace(eps1, "qci", "4"), remove(passing), remove(auth1))
	n.told("hss-1", "modify "+eps1+" qci:[9]>[4]; delete "+auth1)
}

func TestARenameIsADeleteAndAnAdd(t *testing.T) {
	n := newNetwork(t)
	const renamed = "imsi=001019999999999," + subscribers
	n.subscribe("hss-1", to(subscribers, "udrEpsProfile"))
	n.subscribe("hss-2", to(renamed, "udrSubscriber"))
	n.c.ok(rename(subscriber1, renamed))
	n.told("hss-1", "delete "+eps1+"; add profile=eps,"+renamed)
	n.told("hss-2", "add "+renamed)
}

func TestASubscriptionThroughAnAliasKeepsItsNameAndFollowsIt(t *testing.T) {
	n := newNetwork(t)
	const name, future = "profile=eps," + identity1, "cn=future," + identities
	n.subscribe("hss-1", to(name, ""))
	n.subscribe("hss-2", to("profile=eps,"+future, ""))
	n.c.ok(replace(eps2, "qci", "1"))
	n.c.ok(replace(eps1, "qci", "2"))
	n.told("hss-1", "modify "+name+" qci:[9]>[2]")

	n.c.ok(replace(identity1, "aliasedObjectName", subscriber2))
	n.c.ok(addAlias(future, identity1))
	n.c.ok(replace(eps1, "qci", "3"))
	n.c.ok(replace(eps2, "qci", "4"))
	n.c.transact(remove(identity1), remove(eps2))
	n.c.ok(remove(eps1))
	n.told("hss-1", "modify "+name+" qci:[1]>[4]", "delete "+name)
	n.told("hss-2", "modify profile=eps,"+future+" qci:[1]>[4]", "delete profile=eps,"+future)
}

func TestAnAliasThatMayNotBeReadIsNotFollowed(t *testing.T) {
	n := newNetwork(t, allowing(udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight, ExceptAttributes: []string{"aliasedObjectName"}}))
	n.subscribe("hss-1", to(identity1, ""))
	n.c.ok(replace(eps1, "qci", "2"))
	n.told("hss-1")
}

func TestAnAliasIsFollowedOnceItsSubscriberLetsItBeRead(t *testing.T) {
	n := newNetwork(t, allowing(udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight, Filter: "(&(imsi=00101*)(!(subscriberStatus=barred)))"}))
	const imsi, early = "001019999999999", "cn=early," + identities
	n.c.ok(addAlias(early, "imsi="+imsi+","+subscribers))
	n.subscribe("hss-1", to(early, "udrSubscriber"))
	for range 2 {
		n.c.ok(addSubscriber(imsi))
		n.c.ok(remove("imsi=" + imsi + "," + subscribers))
		n.told("hss-1", "add "+early, "delete "+early)
	}

	n.c.ok(replace(subscriber1, "subscriberStatus", "barred"))
	n.subscribe("hss-2", to("profile=eps,"+identity1, ""))
	n.c.ok(replace(subscriber1, "subscriberStatus", "active"))
	n.c.ok(replace(eps1, "qci", "2"))
	n.told("hss-2", "modify profile=eps,"+identity1+" qci:[9]>[2]")
}

func TestAnAliasIsJudgedByTheSubscriberThatItHadBeforeTheTransaction(t *testing.T) {
	n := newNetwork(t, allowing(udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight, Filter: "(imsi=00101*)"}))
	n.subscribe("hss-1", to(identities, ""))
	const renamed = "imsi=001019999999999," + subscribers
	n.c.transact(rename(subscriber1, renamed), replace(identity1, "aliasedObjectName", renamed))
	n.told("hss-1", "modify "+identity1+" aliasedObjectName:["+subscriber1+"]>["+renamed+"]")
	for _, profile := range []string{"auth", "eps", "cs", "ims"} {
		n.c.ok(remove("profile=" + profile + "," + subscriber2))
	}
	n.c.transact(remove(subscriber2), remove(identity2))
	n.told("hss-1", "delete "+identity2)
}

func TestValuesAreCutToWhatMayBeReadWhenTheyAreSent(t *testing.T) {
	n := newNetwork(t)
	n.subscribe("hss-1", to(subscribers, ""))
	n.fe["hss-1"].Down()
	n.c.transact(replace(eps1, "qci", "1"), replace(eps1, "mmeHost", "secret"))
	n.c.ok(replace(eps1, "mmeHost", "more-secret"))
	n.c.ok(replace(eps2, "qci", "2"))
	// It comes back at another address, which a try that began before the reload cannot reach.
	n.fe["hss-1"], n.config.FrontEnds = fakefe.Start(t), slices.Clone(n.config.FrontEnds)
	n.config.FrontEnds[0].NotifyURL = n.fe["hss-1"].URL
	n.reload(allowing(udrcore.AccessRule{
		Subtree: subscribers, Allow: everyRight, ExceptAttributes: []string{"mmeHost"}, Filter: "(&(imsi=001010000000001)(subscriberStatus=active))",
	}))
	n.told("hss-1", "modify "+eps1+" qci:[9]>[1]")
	equal(t, "withheld", n.metric("notification_deliveries_total", "withheld"), 2)

	n.c.ok(replace(subscriber1, "subscriberStatus", "barred"))
	n.c.ok(replace(eps1, "qci", "3"))
	n.c.ok(replace(subscriber1, "subscriberStatus", "active"))
	n.drained()
	got := n.fe["hss-1"].Take()
	equal(t, "an entry that leaves the view, and comes back", digests(got), []string{"delete " + subscriber1, "add " + subscriber1})
	equal(t, "the hidden state is told", strings.Contains(string(got[0].Raw)+string(got[1].Raw), "barred"), false)

	n.reload(allowing(udrcore.AccessRule{Subtree: subscribers, Allow: []string{"read"}}))
	n.c.ok(replace(eps1, "qci", "4"))
	n.told("hss-1")
}

func TestAClusterCanBeSparedItsOwnChanges(t *testing.T) {
	n := newNetwork(t, func(c *udrcore.Config) { c.FrontEnds[1].SkipOwnChanges, c.FrontEnds[2].SkipOwnChanges = true, true })
	n.subscribe("hss-1", to(eps1, ""))
	n.subscribe("hss-3", to(eps1, ""))
	n.as("east", "hss-2").ok(replace(eps1, "qci", "2"))
	n.as("hss-3", "hss-3").ok(replace(eps1, "qci", "3"))
	n.told("hss-1", "modify "+eps1+" qci:[2]>[3]")
	n.told("hss-3", "modify "+eps1+" qci:[9]>[2]")
}

func TestEachEntryOfASeedIsANotifyOfItsOwn(t *testing.T) {
	n := newNetwork(t, func(c *udrcore.Config) {
		c.Subscriptions = []udrcore.Subscription{{FrontEnd: "hss-1", ObjectClass: "udrSubscriber"}}
	})
	n.drained()
	equal(t, "notifications", len(n.fe["hss-1"].Take()), 5)
}
