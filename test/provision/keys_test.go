package provision

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestAClearKeyGoesOnlyToAGatewayThatEncryptsIt(t *testing.T) {
	noKeySent := func(p *passing) {
		if strings.Contains(p.body, testK) {
			t.Errorf("the key was sent: %s", p.body)
		}
	}
	// A released gateway knows no header block but Atomic.
	asOutdated := func(p *passing) {
		noKeySent(p)
		p.body = strings.Replace(p.body, "<Encryption ", "<Encryption2 ", 1)
	}
	plain := onCore(t, "\ngateway: {}")
	for cause, s := range map[string]*site{"does not encrypt authKey": plain.through(noKeySent), "too old": onCore(t, "").through(asOutdated)} {
		s.run("subscriber create imsi=" + imsi(1) + " msisdn=" + msisdn(1)).ends(0)
		s.run("subscriber create imsi="+imsi(2)+" ki="+testK).ends(1, cause, "--clear-keys")
		s.run("subscriber set imsi="+imsi(1)+" ki=@"+testenv.File(t, "ki", testK+"\n")).ends(1, cause)
		s.run("subscriber swap-sim imsi="+imsi(1)+" imsi="+imsi(2)+" ki="+testK).ends(1, cause)
		s.load("imsi,k\n"+imsi(2)+","+testK, "--continue").ends(1, cause, "1 not run")
		s.load("imsi,k\n"+imsi(2)+","+testK, "--dry-run").ends(1, cause)
		s.load("dn: "+root(2)+"\nobjectClass: udrSubscriber\nimsi: "+imsi(2)+"\n\ndn: "+auth(2)+"\nobjectClass: udrAuthData\nprofile: auth\nauthKey: "+testK).ends(1, cause)
	}

	plain.load("imsi,ki,opc"+imsi(2)+","+testK+","+testOPc+"\n").ends(1, "no row names the columns")
	plain.load("imsi,k\n"+imsi(2)+","+testK, "--clear-keys").ends(0)
	plain.holds(auth(2) + ": authKey=" + testK)
	plain.run("subscriber get imsi="+imsi(2)).ends(0, "authKey is not shown: set, not encrypted")
	plain.run("subscriber get --json imsi="+imsi(2)).ends(0, `"ki":"set, not encrypted"`)
	plain.run("search authKey=* --json").ends(0, `"withheld"`)
	plain.run("subscriber export").ends(0, "left out 1 key")
	plain.run("keys rotate").ends(1, "encrypts nothing")
}

func TestAGatewayThatStopsEncryptingDuringALoadStoresNoKey(t *testing.T) {
	encrypting, plain := onCore(t, ""), onCore(t, "\ngateway: {}")
	var sent string
	encrypting.through(func(p *passing) {
		if p.isUpdate && sent == "" {
			sent = p.body
		}
	}).load(sims(1)).ends(0)
	plain.run("subscriber create imsi=" + imsi(9)).ends(0)
	plain.soap.Post(sent).Want(t, 400, "Fault:Sender").Says(t, "does not encrypt authKey")
	plain.holds("!" + imsi(1))
}

func (s *site) useKeys(lines ...string) {
	reloads := strings.Count(s.server.Output(), "reloaded")
	var file string
	for i, id := range lines {
		file += id + " " + strings.Repeat(map[string]string{"old": "11", "new": "22"}[lines[i]], 32) + "\n"
	}
	testenv.Must(s.t, os.WriteFile(s.keyFile, []byte(file), 0o600))
	s.server.Signal(s.t, syscall.SIGHUP)
	testenv.Eventually(s.t, "the gateway has reloaded", func() bool { return strings.Count(s.server.Output(), "reloaded") > reloads })
}

func TestKeysAreRotatedBesideTrafficAndAfterACut(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		s.load(sims(30)).ends(0)
		s.useKeys("old", "new")
		s.run("keys rotate --dry-run").ends(0, "60 values would be encrypted again, and 0 are under the key new")
		s.through(func(p *passing) { p.lose = p.isUpdate && p.updates > 10 }).run("keys rotate").ends(3, "encrypted 20 values", "run the same command again")

		var want []string
		s.through(func(p *passing) {
			if strings.Contains(p.body, "a00000000") {
				t.Errorf("a clear key has passed the operator: %s", p.body)
			}
			if p.isUpdate && p.updates == 1 { // every subscriber gets a new K, after the old one was read
				for n := 1; n <= 30; n++ {
					s.soap.Do(dt.Modify(auth(n), "replace", "authKey", fmt.Sprintf("c%031d", n)))
				}
				want = s.dump()
			}
		}).run("keys rotate --rate 1000").ends(0, "60 are under the key new, and 0 are not")
		s.useKeys("new")
		same(t, want, s.dump())
		s.run("keys rotate").ends(0, "encrypted 0 values")
	})
}

func TestRotationEncryptsClearValuesAndNamesThoseItCannotOpen(t *testing.T) {
	s := onCore(t, "\ngateway: {}")
	s.load(sims(2), "--clear-keys").ends(0)
	lost := "{AES256GCM}gone:" + strings.Repeat("A", 40)
	s.soap.Do(dt.Modify(auth(2), "replace", "authOpc", lost)).Want(t, 200, "success")
	s.server.Kill()
	config := s.arguments[slices.Index(s.arguments, "--config")+1]
	testenv.Must(t, os.WriteFile(config, []byte("udr:"+exampleModel+"\ngateway: {sensitive: {key_file: "+s.keyFile+", attributes: [authKey, authOpc]}}"), 0o600))
	s.start()

	s.run("keys rotate").ends(2, auth(2), `"gone"`, "keep the older keys")
	s.holds(auth(2)+": authOpc="+lost, fmt.Sprintf("!a%031d", 1), fmt.Sprintf("!b%031d", 1))
	s.run("subscriber get imsi="+imsi(1)).ends(0, "authOpc is not shown: set, encrypted under old")
}

func TestNoCommandBringsAnOldKeyBackAfterARotation(t *testing.T) {
	s := onCore(t, "")
	s.stockUp(1)
	s.load("imsi,ki\n" + imsi(3) + "," + otherK).ends(0)
	exported := s.run("subscriber export imsi=" + imsi(3)).ends(0).stdout
	s.useKeys("old", "new")
	s.racing(2, func() { s.run("keys rotate") }).run("subscriber swap-sim msisdn=" + msisdn(1) + " imsi=" + imsi(2)).ends(0)
	s.load(exported, "--update").ends(0)
	s.useKeys("new")
	s.holds(auth(2)+": authKey="+testK, auth(3)+": authKey="+otherK)
}
