package provision

import (
	"fmt"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// stockUp loads the subscriber n, and the spare SIM n+1.
func (s *site) stockUp(n int) {
	s.t.Helper()
	s.load(fmt.Sprintf("imsi,iccid,msisdn,ki,opc,sqn,qci\n%s,%s,%s,%s,%[4]s,64,5\n%s,%s,,%s,%s,32,\n",
		imsi(n), iccid(n), msisdn(n), otherK, imsi(n+1), iccid(n+1), testK, testOPc)).ends(0, "2 added")
}

func (s *site) hasSwapped(n int) {
	s.t.Helper()
	s.holds(auth(n+1)+": authKey="+testK, auth(n+1)+": authOpc="+testOPc, auth(n+1)+": sqn=32", root(n+1)+": iccid="+iccid(n+1),
		"profile=eps,"+root(n+1)+": qci=5", alias(n)+": aliasedObjectName="+root(n+1), "!"+imsi(n), "!"+otherK, "!99999")
}

func TestASwapToALoadedSIMCanBeCutAtAnyStep(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		for cut, finished := 1, false; !finished; cut++ {
			// The command dies before its nth update, or just after it.
			n, nth, after := 2*cut, (cut+1)/2, cut%2 == 0
			s.stockUp(n)
			line := "subscriber swap-sim msisdn=" + msisdn(n) + " iccid=" + iccid(n+1)
			if after && nth < 3 { // after the last step, the old IMSI would name nobody
				line = "subscriber swap-sim imsi=" + imsi(n) + " imsi=" + imsi(n+1)
			}
			finished = s.through(func(p *passing) {
				p.loseReply = after && p.isUpdate && p.updates == nth
				p.lose = p.updates >= nth && !p.loseReply
			}).run(line).status == 0

			dump := strings.Join(s.dump(), "\n")
			if !strings.Contains(dump, "authKey="+testK) || s.fields("msisdn=" + msisdn(n))["qci"] != "5" || finished && nth <= 3 {
				t.Fatalf("with cut %d, the keys or the number are lost, or a step is missing:\n%s", cut, dump)
			}
			s.run(line).ends(0)
			s.hasSwapped(n)
			s.run("subscriber delete msisdn=" + msisdn(n)).ends(0)
		}
	})
}

func TestASwapWhoseReplyIsLostSaysSo(t *testing.T) {
	s := onCore(t, "")
	for step := 1; step <= 2; step++ {
		s.stockUp(2 * step)
		line := "subscriber swap-sim msisdn=" + msisdn(2*step) + " imsi=" + imsi(2*step+1)
		s.through(func(p *passing) { p.loseReply = p.isUpdate && p.updates == step }).run(line).ends(3, "outcome unknown", "run the same command again")
		if step == 1 { // the parked SIM looks new to a load
			s.load("imsi,iccid,ki,opc,sqn\n"+imsi(3)+","+iccid(3)+","+testK+","+testOPc+",0\n").ends(0, "1 added")
		}
		s.run(line).ends(0)
		s.hasSwapped(2 * step)
	}
}

func TestACopyOfTheKeysThatACrashHasLeftGoesWithThem(t *testing.T) {
	s := onCore(t, "")
	for n, next := range map[int]string{1: "delete msisdn=" + msisdn(1), 3: "swap-sim msisdn=" + msisdn(3) + " imsi=" + imsi(9)} {
		s.stockUp(n)
		s.through(func(p *passing) { p.lose = p.updates >= 3 }).run("subscriber swap-sim msisdn=" + msisdn(n) + " imsi=" + imsi(n+1)).ends(1)
		s.run("subscriber " + next).ends(0)
		s.holds("!"+testK, "!99999")
	}
}

func TestASwapTakesNoSIMThatIsInUse(t *testing.T) {
	s := onCore(t, "")
	s.stockUp(1)
	s.stockUp(3)
	before, swap := s.dump(), "subscriber swap-sim msisdn="+msisdn(1)+" "
	s.run(swap+"imsi="+imsi(3)).ends(2, "in use by another subscriber")
	s.run(swap+"imsi="+imsi(2)+" iccid="+iccid(4)).ends(2, "the SIM that is loaded has iccid="+iccid(2))
	s.run(swap+"iccid="+iccid(8)).ends(2, "needs its imsi")
	s.run(swap+"imsi="+imsi(8)+" qci=1").ends(1, "not a part of the SIM")
	s.run("subscriber swap-sim msisdn="+msisdn(9)+" imsi="+imsi(2)).ends(2, "no subscriber has")
	same(t, before, s.dump())

	s.racing(1, func() { s.run("subscriber set imsi=" + imsi(4) + " msisdn=" + msisdn(4)) }).run(swap+"imsi="+imsi(4)).ends(2, "has been taken meanwhile")
	s.holds(alias(4)+": aliasedObjectName="+root(4), alias(1)+": aliasedObjectName="+root(1))

	// Of two swaps to one SIM, one wins.
	s.racing(2, func() { s.run("subscriber swap-sim msisdn=" + msisdn(3) + " imsi=" + imsi(2)) }).run(swap + "imsi=" + imsi(2)).ends(2)
	s.holds(alias(3)+": aliasedObjectName="+root(2), auth(2)+": authKey="+testK, auth(1)+": authKey="+otherK, "!99999")

	// A SIM goes back to stock if its subscriber is deleted meanwhile.
	s.stockUp(5)
	s.racing(2, func() { s.run("subscriber delete imsi=" + imsi(5)) }).run("subscriber swap-sim msisdn=" + msisdn(5) + " imsi=" + imsi(6)).ends(2)
	s.holds(auth(6)+": authKey="+testK, root(6)+": iccid="+iccid(6), "!99999")
}

func TestTheCommandsWorkWithinAFrontEndsRights(t *testing.T) {
	s := onCore(t, fmt.Sprintf(`
  applications:
    network: {access: [{subtree: "dc=udr", allow: [read, add, modify, delete], filter: "(imsi=00101*)"}]}
    blind:
      access:
        - {subtree: "dc=udr", allow: [read], except_attributes: [authKey, authOpc]}
        - {subtree: "dc=udr", allow: [add, modify, delete]}
    unaware: {access: [{subtree: "ou=subscribers,dc=udr", allow: [read, add, modify, delete]}]}
  front_ends:
    - {id: noaliases, application: unaware, password: %[1]s}
    - {id: mvno, application: network, password: %[1]s}
    - {id: shop, application: blind, password: %[1]s}`, testenv.AdminPassword))
	s.stockUp(1)
	before, swap := s.dump(), "subscriber swap-sim msisdn="+msisdn(1)+" imsi="

	s.as("shop").run(swap+imsi(2)).ends(2, "the swap would lose it")
	for _, line := range []string{swap + imsi(2), swap + imsi(7), "subscriber delete imsi=" + imsi(1), "subscriber set imsi=" + imsi(1) + " msisdn="} {
		s.as("noaliases").run(line).ends(2, "cannot be seen")
	}
	same(t, before, s.dump())
	s.as("mvno").run(swap + imsi(2)).ends(0)
	s.hasSwapped(1)
	s.as("shop").run(swap + imsi(3)).ends(0)
	s.holds("!authKey", "!authOpc")

	s.as("mvno").run("subscriber create imsi=999990000000001").ends(2, "insufficientAccessRights")
	s.as("mvno").run("subscriber delete msisdn=" + msisdn(1)).ends(0)
	s.as("nobody").run("subscriber get imsi="+imsi(1)).ends(1, "authenticationFailed")
	same(t, []string(nil), s.dump())
}
