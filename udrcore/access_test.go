package udrcore_test

import (
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

var everyRight = []string{"read", "add", "modify", "delete", "subscribe"}

// withRules serves the demo data to one front end, which has these rules.
func withRules(t *testing.T, rules ...udrcore.AccessRule) *server {
	return serve(t, udrcore.Config{
		Demo:         true,
		Applications: map[string]udrcore.Application{"app": {Access: rules}},
		FrontEnds:    []udrcore.FrontEnd{{ID: "fe", Application: "app", Password: "p"}},
	})
}

func (s *server) frontEnd() *client { return s.as("fe", "p") }

func TestDefaultIsDeny(t *testing.T) {
	c := withRules(t).frontEnd()
	equal(t, "matchedDN", c.want(ldapwire.NoSuchObject, search("dc=udr", "(objectClass=*)")).MatchedDN, "")
	c.want(ldapwire.NoSuchObject, compare(auth1, "sqn", "32"))
	for _, op := range []ldapwire.Op{addUnit("ou=x,dc=udr"), replace(auth1, "sqn", "1"), remove(auth1), rename(auth1, "profile=x,"+subscriber1)} {
		c.want(ldapwire.InsufficientAccessRights, op)
	}
}

func TestRulesGrantByOperationSubtreeAndAttribute(t *testing.T) {
	c := withRules(t,
		udrcore.AccessRule{Subtree: subscribers, Allow: []string{"read"}, Attributes: []string{"imsi", "sqn"}},
		udrcore.AccessRule{Subtree: subscriber1, Allow: []string{"read", "modify"}, Attributes: []string{"sqn", "amf"}},
		udrcore.AccessRule{Subtree: subscriber2, Allow: []string{"add", "delete"}, Filter: "(objectClass=udrAuthData)", ExceptAttributes: []string{"authKey"}},
	).frontEnd()
	equal(t, "entries", lines(c.ok(search("dc=udr", "(sqn<=64)", "*", "+")).Entries...), []string{
		auth1 + ` [amf["8000"] objectClass["udrAuthData"] sqn["32"]]`,
		auth2 + ` [objectClass["udrAuthData"] sqn["64"]]`,
	})
	c.ok(replace(auth1, "sqn", "1"))
	c.ok(remove(auth2))
	for _, op := range []ldapwire.Op{
		replace(auth1, "authAlgorithm", "tuak"), replace(auth1, "objectClass", "udrAuthData"), replace(subscriber2, "sqn", "1"),
		remove(auth1), remove("profile=eps," + subscriber2), rename(auth1, "profile=x,"+subscriber1),
		add(auth2, "objectClass: udrEpsProfile"), add(auth2, "objectClass: udrAuthData", "authKey: k"),
	} {
		c.want(ldapwire.InsufficientAccessRights, op)
	}
	c.ok(add(auth2, "objectClass: udrAuthData", "sqn: 0"))
}

func TestFilterRuleCoversAWholeSubscriberAndCannotBeLeft(t *testing.T) {
	c := withRules(t, udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight, Filter: "(&(imsi=00101*)(subscriberStatus=active))"}).frontEnd()
	equal(t, "profiles", len(c.ok(search(subscribers, "(profile=eps)")).Entries), 3)
	equal(t, "entries", c.ok(dereferencing(read("profile=eps,"+identity1))).dns(), []string{eps1})
	c.ok(addSubscriber("001019", "subscriberStatus: active"))
	c.want(ldapwire.InsufficientAccessRights, addSubscriber("999999", "subscriberStatus: active"))
	c.want(ldapwire.InsufficientAccessRights, replace(subscriber1, "subscriberStatus", "barred"))
	c.want(ldapwire.InsufficientAccessRights, rename(subscriber1, "imsi=999999,"+subscribers))
	c.ok(rename(subscriber1, "imsi=001018,"+subscribers))
	c.ok(remove(subscriber2), withTree)
}

func TestSubtreeChangesNeedTheRightOnEveryEntry(t *testing.T) {
	s := withRules(t, udrcore.AccessRule{Subtree: subscribers, Allow: everyRight, Filter: "(!(objectClass=udrAuthData))"})
	s.frontEnd().want(ldapwire.InsufficientAccessRights, remove(subscriber1), withTree)
	s.frontEnd().want(ldapwire.InsufficientAccessRights, rename(subscriber1, "imsi=9,"+subscribers))
	s.admin().ok(read(eps1))
}

func TestEntryCannotBeMovedIntoView(t *testing.T) {
	withRules(t,
		udrcore.AccessRule{Subtree: subscriber1, Allow: everyRight, ExceptAttributes: []string{"sqn"}},
		udrcore.AccessRule{Subtree: subscriber2, Allow: everyRight},
	).frontEnd().want(ldapwire.InsufficientAccessRights, rename(auth1, "profile=x,"+subscriber2))
}

type probe struct {
	op       ldapwire.Op
	controls []ldapwire.Control
}

func ask(op ldapwire.Op, controls ...ldapwire.Control) probe { return probe{op, controls} }

// checkNoLeak gives two cores the same rules, and changes in one of them only what
// those rules withhold. The front end must not be able to tell them apart.
func checkNoLeak(t *testing.T, rules []udrcore.AccessRule, hidden, probes []probe) {
	plain, changed := withRules(t, rules...), withRules(t, rules...)
	for _, p := range hidden {
		changed.admin().ok(p.op, p.controls...)
	}
	a, b := plain.frontEnd(), changed.frontEnd()
	for i, p := range probes {
		if got, want := b.do(p.op, p.controls...), a.do(p.op, p.controls...); !t.Failed() {
			equal(t, "the two replies", got, want)
			if t.Failed() {
				t.Logf("probe %d: %T%+v", i, p.op, p.op)
			}
		}
	}
}

func TestWithheldAttributesDoNotShow(t *testing.T) {
	rules := []udrcore.AccessRule{
		{Subtree: "dc=udr", Allow: []string{"read"}, ExceptAttributes: []string{"sqn", "msisdn", "iccid", "apn", "aliasedObjectName"}},
		{Subtree: "dc=udr", Allow: []string{"modify"}},
	}
	hidden := []probe{
		ask(replace(auth1, "sqn", "999")), ask(replace(auth2, "sqn")), ask(replace(eps1, "apn", "other")),
		ask(replace(subscriber1, "msisdn", "7")), ask(replace(subscriber1, "iccid", "8")), ask(replace(identity1, "aliasedObjectName", subscriber2)),
	}
	var probes []probe
	for _, filter := range []string{
		"(objectClass=*)", "(sqn=32)", "(!(sqn=32))", "(sqn=*)", "(!(sqn=*))", "(sqn>=100)", "(msisdn=7)", "(msisdn=1555*)", "(iccid=8)",
		"(:integerMatch:=999)", "(!(:integerMatch:=32))", "(sqn:dn:=32)", "(|(sqn=32)(profile=eps))",
	} {
		probes = append(probes, ask(search(subscribers, filter)), ask(read(auth1), asserting(filter)), ask(replace(auth1, "amf", "0001"), asserting(filter)))
	}
	checkNoLeak(t, rules, hidden, append(probes,
		ask(compare(auth1, "sqn", "32")), ask(compare(auth2, "sqn", "64")),
		ask(search(subscribers, "(profile=auth)", "sqn"), sortedBy("sqn")), ask(search(subscribers, "(profile=auth)"), sortedBy("-sqn")),
		ask(replace(auth1, "amf", "0002"), reading(ldapext.OIDPreRead, "*"), reading(ldapext.OIDPostRead, "sqn")),
		ask(dereferencing(read(identity1))), ask(dereferencing(read("profile=eps,"+identity1))), ask(dereferencing(search(identities, "(objectClass=*)"))),
		ask(modify(auth1, ldapwire.ChangeDelete, "sqn", "32")), ask(modify(auth2, ldapwire.ChangeIncrement, "sqn", "1")),
		ask(modify(auth1, ldapwire.ChangeAdd, "sqn", "32")), ask(modify(eps1, ldapwire.ChangeAdd, "apn", "ims")),
		ask(modify(auth2, ldapwire.ChangeDelete, "sqn")),
	))
}

func TestWithheldEntriesDoNotShow(t *testing.T) {
	const (
		barred = "imsi=001010000000004," + subscribers
		alias  = "msisdn=15550100004," + identities
	)
	rules := []udrcore.AccessRule{
		{Subtree: "dc=udr", Allow: everyRight, Filter: "(subscriberStatus=active)"},
		{Subtree: identities, Allow: []string{"read"}},
	}
	var probes []probe
	for _, dn := range []string{barred, "profile=eps," + barred, "profile=none," + barred} {
		probes = append(probes,
			ask(read(dn)), ask(search(dn, "(objectClass=*)")), ask(oneLevel(search(dn, "(objectClass=*)"))), ask(search(dn, "(cn=x)"), asserting("(qci=9)")),
			ask(search(dn, "(objectClass=*)"), paged(1, ""), sortedBy("qci")), ask(compare(dn, "qci", "9")),
			ask(replace(dn, "description", "x")), ask(remove(dn)), ask(remove(dn), withTree), ask(rename(dn, "cn=x,dc=udr")),
			ask(addUnit("ou=x,"+dn)), ask(add("imsi=1,"+dn, "objectClass: udrSubscriber", "subscriberStatus: active")),
			ask(rename(eps1, "profile=x,"+dn)), ask(addAlias("cn=x,dc=udr", dn)),
		)
	}
	limited := search("dc=udr", "(profile=eps)")
	limited.SizeLimit = 3
	checkNoLeak(t, rules, []probe{ask(remove(barred), withTree)}, append(probes,
		ask(limited), ask(search("dc=udr", "(msisdn=15550100004)")), ask(search(subscribers, "(objectClass=*)", "hasSubordinates")),
		ask(dereferencing(read(alias))), ask(dereferencing(read("profile=eps,"+alias))),
		ask(dereferencing(search(identities, "(objectClass=*)"))), ask(dereferencing(search(identities, "(msisdn=15550100004)"))),
	))
}

func TestHasSubordinatesCountsOnlyWhatMayBeRead(t *testing.T) {
	c := withRules(t, udrcore.AccessRule{Subtree: subscribers, Allow: []string{"read"}, Filter: "(!(objectClass=udrProfile))"}).frontEnd()
	equal(t, "of the branch", c.values(subscribers, "hasSubordinates"), []string{"TRUE"})
	equal(t, "of a subscriber", c.values(subscriber1, "hasSubordinates"), []string{"FALSE"})
	equal(t, "matchedDN", c.want(ldapwire.NoSuchObject, read("cn=x,"+auth1)).MatchedDN, subscriber1)
}

func TestLanguageTagCannotPoseAsTheValueThatARuleTests(t *testing.T) {
	const foreign = "imsi=999991," + subscribers
	s := withRules(t, udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight, Filter: "(imsi=00101*)"})
	s.admin().ok(addSubscriber("999991"))
	for _, op := range []ldapwire.Op{
		addSubscriber("999992", "imsi;lang-en: 001018"),
		add("profile=eps,"+foreign, "objectClass: udrEpsProfile", "objectClass: extensibleObject", "imsi;lang-en: 001019"),
	} {
		if s.frontEnd().do(op).Code == ldapwire.Success {
			t.Errorf("%+v was allowed", op)
		}
	}
}

func TestRuleThatNamesALanguageTagSeesIt(t *testing.T) {
	s := withRules(t, udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight, Filter: "(description;LANG-de=offen)"})
	s.admin().ok(replace(subscriber1, "description;lang-de", "offen"))
	equal(t, "entries", s.frontEnd().ok(search("dc=udr", "(profile=eps)")).dns(), []string{eps1})
}

func TestMoveCannotBringInWhatMayNotBeAdded(t *testing.T) {
	c := withRules(t,
		udrcore.AccessRule{Subtree: subscriber1, Allow: everyRight},
		udrcore.AccessRule{Subtree: subscriber2, Allow: []string{"read", "add"}, ExceptAttributes: []string{"sqn"}},
	).frontEnd()
	const unit = "ou=x," + subscriber1
	c.want(ldapwire.InsufficientAccessRights, rename(auth1, "profile=x,"+subscriber2))
	c.ok(addUnit(unit))
	c.ok(rename(auth1, "profile=auth,"+unit))
	c.want(ldapwire.InsufficientAccessRights, rename(unit, "ou=x,"+subscriber2))
	c.ok(replace("profile=auth,"+unit, "sqn"))
	c.ok(rename(unit, "ou=x,"+subscriber2))
}

func TestRenameAndMoveTellNothingOfAWithheldValue(t *testing.T) {
	checkNoLeak(t, []udrcore.AccessRule{
		{Subtree: "dc=udr", Allow: []string{"read", "add", "delete"}, ExceptAttributes: []string{"sqn"}},
		{Subtree: "dc=udr", Allow: []string{"modify"}},
	}, []probe{ask(replace(auth1, "sqn", "999")), ask(replace(auth2, "sqn"))}, []probe{
		ask(&ldapwire.ModifyDNRequest{DN: auth1, NewRDN: "sqn=32"}),
		ask(rename(auth2, "profile=x,"+subscriber1)),
	})
}

func TestRenameNeedsItsNamingAttributeAfterwardsToo(t *testing.T) {
	withRules(t,
		udrcore.AccessRule{Subtree: subscribers, Allow: everyRight, Filter: "(imsi=00101*)"},
		udrcore.AccessRule{Subtree: subscribers, Allow: []string{"read", "modify"}, Attributes: []string{"sqn"}},
	).frontEnd().want(ldapwire.InsufficientAccessRights, rename(subscriber1, "imsi=999999,"+subscribers))
}
