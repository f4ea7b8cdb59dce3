package udrcore_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

const (
	epsByNumber1 = "profile=eps," + identity1
	epsByNumber2 = "profile=eps," + identity2
)

var followingAlias = critical(ldapext.OIDFollowAlias, nil)

// throughAliases serves the demo data with update_through_aliases, and to a front
// end that has these rules.
func throughAliases(t *testing.T, rules ...udrcore.AccessRule) *server {
	return serve(t, udrcore.Config{
		Demo: true, UpdateThroughAliases: true,
		Applications: map[string]udrcore.Application{"app": {Access: rules}},
		FrontEnds:    []udrcore.FrontEnd{{ID: "fe", Application: "app", Password: "p"}},
	})
}

func (c *client) everything() []string {
	return lines(c.ok(search("dc=udr", "(objectClass=*)")).Entries...)
}

func (c *client) offersFollowAlias() bool {
	return slices.Contains(c.values("", "supportedControl"), ldapext.OIDFollowAlias)
}

func TestByDefaultNoUpdateFollowsAnAlias(t *testing.T) {
	c := demo(t).admin()
	before := c.everything()
	for _, op := range []ldapwire.Op{replace(epsByNumber1, "qci", "5"), remove(epsByNumber1), rename(epsByNumber1, "profile=x,"+identity1), compare(epsByNumber1, "qci", "9")} {
		equal(t, "matchedDN", c.want(ldapwire.NoSuchObject, op).MatchedDN, identity1)
	}
	c.want(ldapwire.AliasProblem, add("profile=x,"+identity1, "objectClass: udrEpsProfile"))
	c.want(ldapwire.AliasProblem, rename(eps1, "profile=x,"+identity1))
	c.want(ldapwire.UnavailableCriticalExtension, remove(identity1), followingAlias)
	equal(t, "the control is offered", c.offersFollowAlias(), false)
	equal(t, "entries", c.everything(), before)
}

func TestUpdateBelowAnAliasDoesWhatItDoesUnderTheRealName(t *testing.T) {
	requests := func(first, second string) []ldapwire.Op {
		return []ldapwire.Op{
			replace("profile=eps,"+first, "qci", "5"), compare("profile=eps,"+first, "qci", "5"), compare("profile=eps,"+first, "qci", "9"),
			replace("profile=eps,"+first, "sqn", "5"), replace("profile=none,"+first, "qci", "5"), compare("profile=none,"+first, "qci", "5"),
			add("profile=eps,"+first, "objectClass: udrEpsProfile"), add(`profile=a\,b,`+first, "objectClass: udrEpsProfile"),
			addUnit("ou=deep,profile=cs," + first), addUnit("ou=deep,profile=none," + first), remove("profile=cs," + first),
			&ldapwire.ModifyDNRequest{DN: "profile=cs," + first, NewRDN: "profile=old", DeleteOldRDN: true},
			rename("profile=old,"+first, "profile=moved,"+second), rename(eps1, "profile=eps,profile=ims,"+first),
			rename(subscriber1, "imsi=9,"+first), rename("profile=ims,"+first, "profile=x,profile=ims,"+subscriber1),
			remove("profile=auth," + first), remove("profile=auth," + first),
		}
	}
	byNumber, byName := throughAliases(t).admin(), demo(t).admin()
	direct := requests(subscriber1, subscriber2)
	for i, op := range requests(identity1, identity2) {
		equal(t, fmt.Sprintf("%+v", op), byNumber.do(op).Result, byName.do(direct[i]).Result)
	}
	equal(t, "entries", byNumber.everything(), byName.everything())
	equal(t, "qci", byNumber.values("profile=eps,profile=ims,"+subscriber1, "qci"), []string{"5"})
}

func TestUpdateOfAnAliasItselfFollowsItOnlyWithTheControl(t *testing.T) {
	c := throughAliases(t).admin()
	equal(t, "the control is offered", c.offersFollowAlias(), true)
	const alias, renamed = "cn=a," + identities, "cn=b," + identities
	c.ok(addAlias(alias, subscriber1))
	c.want(ldapwire.EntryAlreadyExists, addAlias(alias, subscriber2))
	c.ok(replace(alias, "aliasedObjectName", subscriber2))
	c.want(ldapwire.CompareTrue, compare(alias, "aliasedObjectName", subscriber2))
	c.ok(rename(alias, renamed))
	c.ok(remove(renamed), withTree)
	c.ok(read(eps2))
	c.want(ldapwire.ObjectClassViolation, replace(identity1, "subscriberStatus", "barred"))

	c.want(ldapwire.ProtocolError, remove(identity1), ldapwire.Control{Type: ldapext.OIDFollowAlias})
	c.want(ldapwire.UnavailableCriticalExtension, addAlias(alias, subscriber1), followingAlias)
	c.ok(replace(identity1, "subscriberStatus", "barred"), followingAlias, asserting("(subscriberStatus=active)"))
	c.want(ldapwire.AssertionFailed, replace(identity1, "subscriberStatus", "barred"), followingAlias, asserting("(subscriberStatus=active)"))
	c.want(ldapwire.CompareTrue, compare(identity1, "subscriberStatus", "barred"), followingAlias)
	c.want(ldapwire.CompareTrue, compare(subscriber1, "subscriberStatus", "barred"), followingAlias)
	c.ok(&ldapwire.ModifyDNRequest{DN: identity1, NewRDN: "imsi=9", DeleteOldRDN: true}, followingAlias)
	c.ok(read("profile=eps,imsi=9," + subscribers))
	c.ok(remove(identity2), followingAlias, withTree)
	c.want(ldapwire.NoSuchObject, read(subscriber2))

	// Both aliases are left, and lead nowhere.
	c.want(ldapwire.AliasProblem, remove(identity2), followingAlias)
	c.ok(remove(identity2))
	c.ok(replace(identity1, "aliasedObjectName", "imsi=9,"+subscribers))
}

func TestUpdateFollowsAChainOfAliasesAndFailsOnABrokenOne(t *testing.T) {
	c := throughAliases(t).admin()
	for alias, target := range map[string]string{
		"cn=chain,dc=udr": identity1, "cn=peer," + subscriber1: identity2, "cn=self," + subscriber1: subscriber1,
		"cn=loop,dc=udr": "cn=loop,dc=udr", "cn=dangling,dc=udr": "cn=none,dc=udr",
	} {
		c.ok(addAlias(alias, target))
	}
	c.ok(replace("profile=eps,cn=peer,cn=chain,dc=udr", "qci", "5"))
	equal(t, "qci", c.values(eps2, "qci"), []string{"5"})
	c.ok(remove("cn=peer," + identity1)) // which names an alias below an alias
	c.ok(read(identity2))

	for _, alias := range []string{"cn=loop,dc=udr", "cn=dangling,dc=udr"} {
		c.want(ldapwire.AliasProblem, replace("profile=eps,"+alias, "qci", "5"))
		c.want(ldapwire.AliasProblem, addUnit("ou=x,"+alias))
		c.want(ldapwire.AliasProblem, compare("profile=eps,"+alias, "qci", "5"))
	}
	long := subscriber1
	for range 20 {
		long = "cn=self," + long
	}
	c.want(ldapwire.AliasDereferencingProblem, remove("profile=eps,"+long))
}

func TestUpdateThroughAnAliasIsJudgedByTheRealEntry(t *testing.T) {
	s := throughAliases(t,
		udrcore.AccessRule{Subtree: "dc=udr", Allow: []string{"read"}},
		udrcore.AccessRule{Subtree: subscriber1, Allow: []string{"modify"}, Attributes: []string{"qci"}},
		udrcore.AccessRule{Subtree: identity2, Allow: everyRight},
	)
	c := s.frontEnd()
	c.ok(replace(epsByNumber1, "qci", "5")) // with no right to change the alias
	before := s.admin().everything()
	for _, op := range []ldapwire.Op{
		replace(epsByNumber1, "apn", "x"), remove(epsByNumber1), replace(identity1, "aliasedObjectName", subscriber2),
		replace(epsByNumber2, "qci", "5"), remove(epsByNumber2), addUnit("ou=x," + identity2), rename(epsByNumber2, "profile=x,"+identity2),
	} {
		c.want(ldapwire.InsufficientAccessRights, op)
	}
	c.want(ldapwire.InsufficientAccessRights, remove(identity2), followingAlias, withTree)
	equal(t, "entries", s.admin().everything(), before)
}

func TestUpdateDoesNotFollowAnAliasThatMayNotBeRead(t *testing.T) {
	s := throughAliases(t,
		udrcore.AccessRule{Subtree: subscribers, Allow: everyRight},
		udrcore.AccessRule{Subtree: identity2, Allow: everyRight, ExceptAttributes: []string{"aliasedObjectName"}},
	)
	c, before := s.frontEnd(), s.admin().everything()
	const absent = "msisdn=1," + identities
	for _, request := range []func(alias string) reply{
		func(alias string) reply { return c.do(replace("profile=eps,"+alias, "qci", "5")) },
		func(alias string) reply { return c.do(compare("profile=eps,"+alias, "qci", "9")) },
		func(alias string) reply { return c.do(addUnit("ou=x," + alias)) },
		func(alias string) reply { return c.do(rename(eps1, "profile=x,"+alias)) },
		func(alias string) reply { return c.do(remove(alias), followingAlias) },
	} {
		equal(t, "a hidden alias beside an absent one", request(identity1).Result, request(absent).Result)
	}
	c.want(ldapwire.NoSuchObject, replace(epsByNumber2, "qci", "5"))
	c.want(ldapwire.InsufficientAccessRights, remove(identity2), followingAlias) // and the alias stays
	equal(t, "entries", s.admin().everything(), before)
}

func TestTransactionFollowsAliasesAsItHasLeftThemAndKeepsToOneSubscriber(t *testing.T) {
	c := throughAliases(t).admin()
	before := c.everything()
	equal(t, "two subscribers", c.transact(replace(epsByNumber1, "qci", "5"), replace(epsByNumber2, "qci", "5")).Code, ldapwire.UnwillingToPerform)
	const swapped = "imsi=9," + subscribers
	equal(t, "before the alias is repointed", c.transact(rename(subscriber1, swapped), replace(epsByNumber1, "qci", "5")).Code, ldapwire.AliasProblem)
	equal(t, "entries", c.everything(), before)

	equal(t, "one subscriber by three names", c.transact(
		replace(epsByNumber1, "qci", "5"), replace(eps1, "ambrUplink", "6"),
		rename(subscriber1, swapped), replace(identity1, "aliasedObjectName", swapped), replace(epsByNumber1, "ambrDownlink", "7"),
	).Code, ldapwire.Success)
	c.ok(read("profile=eps,"+swapped), asserting("(&(qci=5)(ambrUplink=6)(ambrDownlink=7))"))

	const alias = "cn=new," + identities
	equal(t, "a new alias", c.transact(addSubscriber("8"), addAlias(alias, "imsi=8,"+subscribers), addUnit("ou=x,"+alias)).Code, ldapwire.Success)
	c.ok(read("ou=x,imsi=8," + subscribers))
}

func TestUpdateThroughAnAliasIsReadBackAndNotifiedUnderTheRealName(t *testing.T) {
	n := newNetwork(t, func(c *udrcore.Config) { c.UpdateThroughAliases = true })
	n.subscribe("hss-1", to(subscribers, ""))
	r := n.c.ok(replace(epsByNumber1, "qci", "5"), reading(ldapext.OIDPreRead, "qci"), reading(ldapext.OIDPostRead, "qci"))
	equal(t, "read controls", lines(entryIn(t, r.control(t, ldapext.OIDPreRead)), entryIn(t, r.control(t, ldapext.OIDPostRead))),
		[]string{eps1 + ` [qci["5"]]`, eps1 + ` [qci["9"]]`})
	n.c.ok(replace(identity1, "subscriberStatus", "barred"), followingAlias)
	n.told("hss-1", "modify "+eps1+" qci:[9]>[5]", "modify "+subscriber1+" subscriberStatus:[active]>[barred]")
}

func TestUpdateDoesNotLandOnASubscriberThatHasJustLostTheNumber(t *testing.T) {
	for name, test := range map[string]struct {
		meanwhile ldapwire.Op
		code      ldapwire.ResultCode
		changed   []string
	}{
		"repointed": {replace(identity1, "aliasedObjectName", subscriber2), ldapwire.Success, []string{eps2}},
		"deleted":   {remove(identity1), ldapwire.NoSuchObject, nil},
	} {
		t.Run(name, func(t *testing.T) {
			config := udrcore.Config{Store: sharedStore(t), Demo: true, UpdateThroughAliases: true}
			s, other := serve(t, config), serve(t, config).admin()
			s.BeforeCommit(sync.OnceFunc(func() { equal(t, "the other core's update", other.do(test.meanwhile).Code, ldapwire.Success) }))
			s.admin().want(test.code, replace(epsByNumber1, "qci", "77"))
			equal(t, "changed", other.ok(search(subscribers, "(qci=77)")).dns(), test.changed)
		})
	}
}

// The transaction that takes or gives the number also raises qci, which is therefore
// even exactly while the subscriber has the number.
func TestWritersByNumberFollowItWhileItComesAndGoes(t *testing.T) {
	s := throughAliases(t)
	s.admin().ok(replace(eps1, "qci", "0"))
	count := modify(eps1, ldapwire.ChangeIncrement, "qci", "1")
	race(s, func(i int, c *client) {
		for range 8 {
			if i == 0 {
				equal(t, "taking the number", c.transact(remove(identity1), count).Code, ldapwire.Success)
				equal(t, "giving it back", c.transact(addAlias(identity1, subscriber1), count).Code, ldapwire.Success)
				continue
			}
			hasNumber := asserting("(|(qci=0)(qci=2)(qci=4)(qci=6)(qci=8)(qci=10)(qci=12)(qci=14)(qci=16))")
			if r := c.do(replace(epsByNumber1, "ambrUplink", fmt.Sprint(i)), hasNumber); r.Code != ldapwire.Success && r.Code != ldapwire.NoSuchObject {
				t.Errorf("got %v (%s)", r.Code, r.Diagnostic)
			}
		}
	})
}

func TestSwapUnderAFilterRuleDeletesTheAliasAndAddsItAgain(t *testing.T) {
	c := throughAliases(t, udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight, Filter: "(imsi=00101*)"}).frontEnd()
	const swapped = "imsi=001019," + subscribers
	equal(t, "repointing", c.transact(replace(identity1, "aliasedObjectName", swapped), rename(subscriber1, swapped)).Code, ldapwire.InsufficientAccessRights)
	equal(t, "adding again", c.transact(
		remove(identity1), rename(subscriber1, swapped), addAlias(identity1, swapped), replace("profile=auth,"+identity1, "sqn", "0"),
	).Code, ldapwire.Success)
	equal(t, "sqn", c.values("profile=auth,"+swapped, "sqn"), []string{"0"})
}
