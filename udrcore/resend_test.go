package udrcore_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/internal/testkit/fakefe"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

var withSubtree = ldapwire.Control{Type: "1.2.840.113556.1.4.805"}

func parkingAtOnce(c *udrcore.Config) { c.Notifications.MaxRefusals = 1 }

func refuseAll(fakefe.Notify) int { return http.StatusBadRequest }

// park has hss-3 refuse the notification of one change.
func (n *network) park(change func()) {
	n.t.Helper()
	n.fe["hss-3"].Answer(refuseAll)
	change()
	n.drained()
	n.fe["hss-3"].Answer(nil)
}

// resendAfter delivers later changes, and then sends the one parked notification again.
func (n *network) resendAfter(later ...ldapwire.Op) {
	n.t.Helper()
	for _, op := range later {
		n.c.ok(op)
	}
	n.drained()
	n.fe["hss-3"].Take()
	n.resend("fe:hss-3", 1)
}

func TestWhatIsSentAgainTellsTheCurrentState(t *testing.T) {
	const unit = "ou=unit," + subscriber1
	n := newNetwork(t, parkingAtOnce)
	n.subscribe("hss-3", to(unit, ""))
	described := func(values ...string) ldapwire.Op { return replace(unit, "description", values...) }
	for _, c := range []struct {
		name   string
		parked ldapwire.Op
		later  []ldapwire.Op
		want   string
	}{
		{"an add, since modified", addUnit(unit, "description: 1"), []ldapwire.Op{described("2")}, "add description:add[]>[2] ou:add[]>[unit]"},
		{"a modify, since outdated", described("3"), []ldapwire.Op{described("4")}, "modify description:replace[2]>[4]"},
		{"a modify, since undone", described("5"), []ldapwire.Op{described("4")}, "modify description:replace[]>[4]"},
		{"a value that came and went", replace(unit, "l", "here"), []ldapwire.Op{replace(unit, "l")}, "modify l:delete[here]>[]"},
		{"a delete, since added again", remove(unit), []ldapwire.Op{addUnit(unit, "l: there")}, "modify description:delete[4]>[] l:replace[]>[there] ou:replace[]>[unit]"},
		{"a modify, since deleted", described("6"), []ldapwire.Op{remove(unit)}, "delete description:delete[6]>[] l:delete[there]>[] ou:delete[unit]>[]"},
		{"an add, since deleted", addUnit(unit), []ldapwire.Op{remove(unit)}, "delete ou:delete[unit]>[]"},
	} {
		n.park(func() { n.c.ok(c.parked) })
		n.resendAfter(c.later...)
		n.drained()
		object := n.fe["hss-3"].Take()[0].Objects[0]
		var got []string
		for _, a := range object.Attributes {
			if a.Name != "objectClass" {
				got = append(got, fmt.Sprintf("%s:%s%v>%v", a.Name, a.Modification, a.Before, a.After))
			}
		}
		equal(t, c.name, fmt.Sprint(object.Operation, " ", strings.Join(sorted(got), " ")), c.want)
	}
}

func TestWhatIsSentAgainHasCurrentContextAndRights(t *testing.T) {
	n := newNetwork(t, parkingAtOnce, withContext(3, "mmeHost"),
		allowing(udrcore.AccessRule{Subtree: "dc=udr", Allow: everyRight, Filter: "(subscriberStatus=active)"}))
	n.subscribe("hss-3", to("", "udrAuthData"))
	n.park(func() { n.count(33, 33) })
	n.resendAfter(replace(eps1, "mmeHost", "later"))
	equal(t, "context", n.context("hss-3"), []string{subscriber1 + " imsi[001010000000001]", eps1 + " mmeHost[later]"})

	n.park(func() { n.count(34, 34) })
	n.resendAfter(replace(subscriber1, "subscriberStatus", "barred"), replace(auth1, "sqn", "777"))
	n.drained()
	got := n.fe["hss-3"].Take()
	equal(t, "an entry that may no longer be read", digests(got), []string{"delete " + auth1})
	equal(t, "its hidden state is told", strings.Contains(string(got[0].Raw), "777"), false)

	n.c.ok(replace(subscriber1, "subscriberStatus", "active"))
	n.park(func() { n.c.ok(remove(subscriber1), withSubtree) })
	n.resendAfter()
	equal(t, "the last context of one that is gone", n.context("hss-3"), []string{subscriber1 + " imsi[001010000000001]", eps1 + " mmeHost[later]"})
}

func TestASwapsContextPutsThePresentFirstAndIsNotSentAgainOutdated(t *testing.T) {
	const swapped = "imsi=001019," + subscribers
	swap := []ldapwire.Op{rename(subscriber1, swapped), replace(identity1, "aliasedObjectName", swapped), replace(swapped, "subscriberStatus", "barred")}
	const former = subscriber1 + " imsi[001010000000001]"
	for subscribed, root := range map[string]string{"": swapped, identity1: identity1} {
		start := func() *network {
			n := newNetwork(t, parkingAtOnce, withContext(3, "subscriberStatus"))
			n.subscribe("hss-3", to(subscribed, "udrAuthData"))
			return n
		}
		n := start()
		n.c.transact(swap...)
		equal(t, "the context", n.context("hss-3"), []string{root + " subscriberStatus[barred]", root + " imsi[001019]", former, subscriber1 + " subscriberStatus[active]"})
		n = start()
		n.park(func() { n.c.transact(swap...) })
		n.resendAfter(replace(swapped, "subscriberStatus", "closed"))
		want := []string{root + " subscriberStatus[closed]", root + " imsi[001019]"}
		if subscribed == "" { // the old name is deleted
			want = append(want, former)
		}
		equal(t, "the context that is sent again", n.context("hss-3"), want)
	}
}

func TestWhatIsSentAgainTellsOfEachNameOnce(t *testing.T) {
	const swapped = "imsi=001019," + subscribers
	n := newNetwork(t, parkingAtOnce)
	n.subscribe("hss-3", to(identity1, "udrAuthData"))
	n.park(func() { n.c.transact(rename(subscriber1, swapped), replace(identity1, "aliasedObjectName", swapped)) })
	n.resendAfter()
	n.drained()
	var told []annexa.Operation
	for _, o := range n.fe["hss-3"].Take()[0].Objects {
		told = append(told, o.Operation)
	}
	equal(t, "the objects", told, []annexa.Operation{annexa.Modify, annexa.None})
}

func TestADeleteThatIsSentAgainHasNoContextFromANumberThatIsAnothersNow(t *testing.T) {
	n := newNetwork(t, parkingAtOnce, withContext(3, "aliasedObjectName"))
	n.subscribe("hss-3", to("", "udrAuthData"))
	n.park(func() {
		n.c.transact(remove(identity1), remove(auth1), remove(eps1), remove("profile=cs,"+subscriber1), remove("profile=ims,"+subscriber1), remove(subscriber1))
	})
	n.resendAfter(addAlias(identity1, subscriber2))
	equal(t, "context", n.context("hss-3"), []string{subscriber1 + " imsi[001010000000001]"})
}

func TestWhatIsSentAgainFollowsANumberToItsNewSubscriber(t *testing.T) {
	const name = "profile=eps," + identity1
	n := newNetwork(t, parkingAtOnce)
	s := subscribing("hss-3", to(name, ""))
	n.sendAs("hss-3", s)
	n.c.ok(replace(eps2, "qci", "2"))
	qciTold := func() (told []string) {
		n.drained()
		object := n.fe["hss-3"].Take()[0].Objects[0]
		i := slices.IndexFunc(object.Attributes, func(a annexa.Attribute) bool { return a.Name == "qci" })
		return append([]string{object.DN}, object.Attributes[i].After...)
	}
	n.park(func() { n.c.ok(replace(eps1, "qci", "1")) })
	n.resendAfter(replace(identity1, "aliasedObjectName", subscriber2))
	equal(t, "told", qciTold(), []string{name, "2"})

	n.park(func() { n.c.ok(replace(eps2, "qci", "3")) })
	s.Unsubscribe = true
	n.sendAs("hss-3", s)
	n.resendAfter(replace(identity1, "aliasedObjectName", subscriber1))
	equal(t, "told once the subscription has ended", qciTold(), []string{name, "1"})
}

func TestSendingAllAgainEndsThoughTheFrontEndStillRefuses(t *testing.T) {
	n := newNetwork(t, parkingAtOnce)
	n.subscribe("hss-3", to(auth1, ""))
	n.fe["hss-3"].Answer(refuseAll)
	n.count(33, 35)
	n.drained()
	count := 0
	testenv.Must(t, manage.Step(n.Manage).Each(t.Context(), manage.Request{Action: manage.ResendParked, Limit: 1}, func(r manage.Response) bool {
		n.drained()
		count += r.Count
		return count < 10
	}))
	equal(t, "resent, and parked again", []int{count, int(n.backlog("fe:hss-3").Parked)}, []int{3, 3})
	n.fe["hss-3"].Answer(nil)
	n.resend("fe:hss-3", 3)
	n.told("hss-3", "modify "+auth1+" sqn:[32]>[35]", "modify "+auth1+" sqn:[33]>[35]", "modify "+auth1+" sqn:[34]>[35]")
}

// Each subscriber's sequence number only grows, so a front end that is told a lower
// one than it has was set back.
func TestResendsAndRefreshesBesideWritesNeverSetAFrontEndBack(t *testing.T) {
	const first, last = 100, 160
	writer := newNetwork(t, parkingAtOnce, withContext(3, "mmeHost"))
	operator := writer
	if onPostgres {
		operator = writer.secondCore(t)
	}
	writer.subscribe("hss-3", to("", "udrAuthData"))
	var mended atomic.Bool
	writer.fe["hss-3"].Answer(func(fakefe.Notify) int {
		if !mended.Load() && rand.N(3) == 0 {
			return http.StatusBadRequest
		}
		return http.StatusOK
	})
	var writing, operating sync.WaitGroup
	for _, dn := range []string{auth1, auth2} {
		c := writer.admin()
		writing.Go(func() {
			for sqn := first; sqn <= last; sqn++ {
				c.ok(replace(dn, "sqn", strconv.Itoa(sqn)))
			}
		})
	}
	for _, action := range []manage.Action{manage.ResendParked, manage.RefreshSubscriptions} {
		operating.Go(func() {
			for !mended.Load() {
				_, err := operator.Manage(t.Context(), manage.Request{Action: action})
				if err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	writing.Wait()
	mended.Store(true)
	operating.Wait()
	writer.drained()
	_, err := operator.ResendParked(t.Context(), "fe:hss-3")
	testenv.Must(t, err)
	writer.drained()

	held, seen := map[string]int{}, map[int64]bool{}
	for _, message := range writer.fe["hss-3"].Take() {
		object := message.Objects[0]
		i := slices.IndexFunc(object.Attributes, func(a annexa.Attribute) bool { return a.Name == "sqn" })
		sqn, err := strconv.Atoi(object.Attributes[i].After[0])
		testenv.Must(t, err)
		if seen[message.MsgID] { // a repeat, after a lane has changed hands
			continue
		}
		if sqn < held[object.DN] {
			t.Fatalf("msgId %d sets %s back from %d to %d", message.MsgID, object.DN, held[object.DN], sqn)
		}
		held[object.DN], seen[message.MsgID] = sqn, true
	}
	equal(t, "held in the end", []int{held[auth1], held[auth2]}, []int{last, last})
	equal(t, "left", writer.backlog("fe:hss-3"), udrcore.Backlog{})
}
