package provision

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const keepingHistory = "\n  history: {keep: 1h}"

type commit struct{ Time, Subscriber, Author, CorrelationID string }

// commits returns a subscriber's, the newest first.
func (s *site) commits(id string, flags ...string) (all []commit) {
	s.t.Helper()
	for line := range strings.Lines(s.run("subscriber history --json "+id, flags...).ends(0).stdout) {
		all = append(all, commit{})
		testenv.Must(s.t, json.Unmarshal([]byte(line), &all[len(all)-1]))
	}
	return all
}

// latest returns the time of a subscriber's newest commit.
func (s *site) latest(id string) string {
	s.t.Helper()
	return s.commits(id, "--limit=1")[0].Time
}

func (s *site) replace(dn, attribute, value string) {
	s.t.Helper()
	s.soap.Do(dt.Modify(dn, "replace", attribute, value)).Want(s.t, 200, "success")
}

// sendLDIF makes changes as one transaction.
func (s *site) sendLDIF(text string) {
	s.t.Helper()
	s.run("send --atomic", testenv.File(s.t, "changes.ldif", text)).ends(0)
}

// correlated is the line of LDIF that gives an update a correlation ID.
func correlated(id string) string {
	return "control: 2.25.115634292600434296778512773871940878357.4 false: " + id + "\n"
}

func TestHistoryTellsWhoChangedWhatThroughASwapAndADelete(t *testing.T) {
	s := onCore(t, keepingHistory)
	s.stockUp(1)
	s.run("subscriber set msisdn=" + msisdn(1) + " status=barred apn=mms").ends(0)
	s.sendLDIF("dn: " + root(1) + "\n" + correlated("order 7") + "changetype: modify\nreplace: description\ndescription:: YRtbMkoKYuKArg==\n")
	var advances []string
	for sqn := 100; sqn < 310; sqn++ { // more than a page
		advances = append(advances, dt.Modify(auth(1), "replace", "sqn", fmt.Sprint(sqn)))
	}
	s.soap.Do(advances...)
	s.run("subscriber swap-sim msisdn=" + msisdn(1) + " imsi=" + imsi(2)).ends(0)

	got := s.run("subscriber history --no-counters imsi="+imsi(1)).ends(0, "  by cn=admin,dc=udr  \"order 7\"\n", "    status: active -> barred\n", "    apn: internet; ims -> mms\n",
		`description: (none) -> "a\x1b[2J\nb\u202e"`, "  rename "+root(1)+" -> "+root(2)+"\n", "sqn: 309 -> 32", "ki: (set, encrypted under old) -> (set, encrypted under old)")
	asJSON := s.run("subscriber history --json imsi="+imsi(1)).ends(0, `"a\u001b[2J\nb\u202e"`)
	if strings.ContainsAny(got.stdout+asJSON.stdout, "\x1b\u202e") || strings.Contains(got.stdout+asJSON.stdout, "AES256GCM") || got.has("warning") {
		t.Errorf("the history has a control character, a key or a warning:\n%s%s", got.stdout, got.stderr)
	}
	all := s.commits("msisdn=" + msisdn(1))
	same(t, []int{214, 4}, []int{len(all), len(s.commits("msisdn="+msisdn(1), "--no-counters"))})
	same(t, all[:2], s.commits("iccid="+iccid(1), "--limit=2"))
	same(t, all[3:6], s.commits("uuid="+all[0].Subscriber, "--since", all[5].Time, "--until", all[3].Time))

	// The SIM from stock was a subscriber of its own.
	got = s.run("subscriber history imsi="+imsi(2)).ends(0, "other subscribers have had imsi="+imsi(2), imsi(2)+"99999,ou=subscribers,dc=udr, deleted", "status: active -> barred")
	same(t, 3, len(s.commits(regexp.MustCompile(`uuid=\S+`).FindAllString(got.stderr, -1)[1])))

	s.run("subscriber delete msisdn=" + msisdn(1)).ends(0)
	for _, id := range []string{"imsi=" + imsi(1), "msisdn=" + msisdn(1), "impu=tel:+" + msisdn(1), "uuid=" + all[0].Subscriber} {
		s.run("subscriber history --limit 1 "+id).ends(0, ", deleted 20", "  delete "+root(2))
	}
	s.run("subscriber history imsi="+imsi(9)).ends(2, "shows none that had it")
	s.run("subscriber history uuid=00000000-0000-0000-0000-000000000000").ends(2, "no subscriber has or had")
	s.run("subscriber history uuid=7").ends(1, "entryUUID")
	s.run("subscriber history imsi="+imsi(1)+" --since yesterday").ends(1, "--since", "2h ago")
}

func (r result) has(text string) bool { return strings.Contains(r.stdout+r.stderr, text) }

func TestAServerWithNoHistorySaysSo(t *testing.T) {
	for _, s := range []*site{onCore(t, ""), onSlapd(t)} {
		s.run("subscriber create imsi=" + imsi(1)).ends(0)
		for _, command := range []string{"history", "revert --to 1s", "erase-history"} {
			s.run("subscriber "+command+" imsi="+imsi(1)).ends(1, "keeps no history", "udr.history.keep")
		}
	}
}

func TestTwoHoldersOfANumberAreNeverMixedOrGuessedBetween(t *testing.T) {
	s := onCore(t, keepingHistory)
	number := "msisdn=" + msisdn(1)
	s.run("subscriber create imsi=" + imsi(1) + " description=first " + number).ends(0)
	first := s.commits(number)[0]
	s.run("subscriber delete " + number).ends(0)

	// A writer's claim to have brought the first one back does not make it so.
	claim := "udgate revert to " + first.Time + " of " + first.Subscriber
	s.sendLDIF("dn: " + root(1) + "\n" + correlated(claim) + "changetype: add\nobjectClass: udrSubscriber\nimsi: " + imsi(1) + "\nmsisdn: " + msisdn(1) + "\n")
	second := s.commits(number)
	same(t, []any{1, claim}, []any{len(second), second[0].CorrelationID})
	same(t, 2, len(s.commits("uuid="+first.Subscriber)))
	s.run("subscriber history "+number).ends(0, "uuid="+first.Subscriber, "had it until")
	s.run("subscriber revert "+number+" --to "+first.Time).ends(2, "2 subscribers have had", first.Subscriber, second[0].Subscriber)
	s.run("subscriber erase-history "+number).ends(2, "2 subscribers have had")

	s.replace(root(1), "description", "second")
	s.run("subscriber revert "+number+" --to "+second[0].Time).ends(0, "description: second -> (none)")
	s.run("subscriber erase-history uuid="+first.Subscriber).ends(0, "erased 2 commits", "the history of uuid="+second[0].Subscriber)
	same(t, 3, len(s.commits(number)))
}

func TestErasureTakesAllLivesOfOneSubscriber(t *testing.T) {
	s := onCore(t, keepingHistory+fmt.Sprintf(`
  applications: {all: {access: [{subtree: "dc=udr", allow: [read, add, modify, delete]}]}}
  front_ends: [{id: crm, application: all, password: %s}]`, testenv.AdminPassword))
	s.load(sims(2)).ends(0)
	id := "imsi=" + imsi(1)
	born := s.commits(id)[0]
	for range 2 {
		s.run("subscriber delete " + id).ends(0)
		s.run("subscriber revert uuid=" + born.Subscriber + " --to " + born.Time).ends(0)
	}
	same(t, 5, len(s.commits("uuid="+born.Subscriber)))
	s.as("crm").run("subscriber erase-history "+id).ends(2, "only admin")
	s.run("subscriber erase-history "+id).ends(0, "erased 5 commits", "the subscriber itself", "backups")
	s.run("subscriber history "+id).ends(0, "erase all earlier changes")
	s.run("subscriber revert "+id+" --to "+born.Time).ends(2, "was erased at")

	s.run("subscriber delete " + id).ends(0)
	if s.run("subscriber erase-history " + id).ends(0).has("the subscriber itself") {
		t.Error("a deleted subscriber is said to remain")
	}
	if left := s.run("search objectClass=* --base cn=history").ends(0); left.has(imsi(1)) || left.has(msisdn(1)) || !left.has(imsi(2)) {
		t.Errorf("the history has:\n%s", left.stdout)
	}
}
