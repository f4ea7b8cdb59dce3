package cluster

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// A msgIDReceiver is hss-1 as a front end that takes a known msgId for a repeat.
type msgIDReceiver struct{ seen, added sync.Map }

func (r *msgIDReceiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body) // one that is cut off fails below
	notify, fault := annexa.Read(string(body), request.Header.Get("Content-Type"), annexa.ReadNotification)
	if fault != nil {
		notify.Answer(w, http.StatusBadRequest, fault)
		return
	}
	msgID, _ := notify.Correlation.IDs()
	if _, repeat := r.seen.LoadOrStore(msgID, true); !repeat {
		for _, object := range notify.Body {
			r.added.Store(object.DN, true)
		}
	}
	notify.Answer(w, http.StatusOK, nil)
}

func (r *msgIDReceiver) await(t *testing.T, dns []string) {
	t.Helper()
	testenv.Eventually(t, "each add is notified under a new msgId", func() bool {
		return !slices.ContainsFunc(dns, func(dn string) bool {
			_, told := r.added.Load(dn)
			return !told
		})
	})
}

// followRecoveryGuide runs the commands under one heading of the guide. The
// server's folder stands in for the host, and the test for systemd.
func followRecoveryGuide(t *testing.T, database *testenv.Postgres, heading string, replacements ...string) {
	t.Helper()
	guide, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "guides", "point-in-time-recovery.md"))
	testenv.Must(t, err)
	_, section, _ := strings.Cut(string(guide), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	blocks := regexp.MustCompile("(?ms)^```sh\n(.*?)^```").FindAllStringSubmatch(section, -1)
	if blocks == nil {
		t.Fatalf("the guide has no commands under %q", heading)
	}
	local := strings.NewReplacer(append(replacements,
		"/var/lib/postgresql/15/main", database.Dir()+"/data", "/srv/udr", database.Dir()+"/archive", "/usr/lib/postgresql/15/bin/", "")...)
	for _, block := range blocks {
		switch commands := block[1]; commands {
		case "sudo systemctl stop postgresql\n":
			database.Stop(t)
		case "sudo systemctl start postgresql\n":
			database.Start(t)
		case "sudo systemctl restart postgresql\n":
			database.Stop(t)
			database.Start(t)
		default:
			database.Shell(t, "timeout 60 sh -e <<'END OF BLOCK'\n"+local.Replace(commands)+"END OF BLOCK")
		}
	}
}

func TestTheGuideToPointInTimeRecovery(t *testing.T) {
	t.Parallel()
	database, hss := testenv.StartPostgres(t), &msgIDReceiver{}
	server := httptest.NewServer(hss)
	t.Cleanup(server.Close)
	arguments := []string{"--store", database.URL(), "--config", testenv.File(t, "udgate.yaml", fmt.Sprintf(receiverConfig, server.URL))}
	followRecoveryGuide(t, database, "Archive the log")
	running := startCores(t, 1, arguments...)[0]
	subscribe(t, running)
	kept := addProfiles(t, running, 1, 5)
	followRecoveryGuide(t, database, "Take a base backup")
	kept = append(kept, addProfiles(t, running, 6, 10)...)

	moment := strings.TrimSpace(database.Shell(t, "psql -Atc 'SELECT now()'"))
	c := newClient(0, running)
	defer c.close()
	for _, dn := range kept {
		if r := c.session().do(&ldapwire.DeleteRequest{DN: dn}); !r.ok() {
			t.Fatalf("the delete of %s gave %+v", dn, r.Result)
		}
	}
	// These use more msgIds than the 32 that a sequence skips in a recovery.
	hss.await(t, addProfiles(t, running, 11, 60))

	followRecoveryGuide(t, database, "Recover to a moment", "2026-03-01 09:41:00+00", moment)
	followRecoveryGuide(t, database, "Move the msgIds on")
	fresh := startCores(t, 1, arguments...)[0]
	requireServes(t, running, kept)
	requireServes(t, fresh, kept)
	hss.await(t, slices.Concat(addProfiles(t, running, 61, 65), addProfiles(t, fresh, 66, 70)))
	runUdgate(t, append([]string{"verify", "--demo"}, arguments...)...)
}

func TestCoreRefusesACopyOnAnEarlierTimelineAndSaysSo(t *testing.T) {
	t.Parallel()
	primary := testenv.StartPostgres(t)
	standby := primary.StartStandby(t)
	udr := startCores(t, 1, "--store", primary.URL(standby))[0]
	primary.Kill(t)
	standby.Promote(t)
	testenv.Eventually(t, "the core has moved", func() bool { return strings.Count(udr.Output(), "connected to PostgreSQL") == 2 })
	standby.Kill(t)
	primary.Start(t)
	awaitLogLine(t, udr, "it is a former primary") // with no request that would prompt it
	requireStaysUnavailable(t, udr, "on the former primary")
}
