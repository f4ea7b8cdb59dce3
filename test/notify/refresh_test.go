package notify

import (
	"net/http"
	"os"
	"regexp"
	"sync/atomic"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/fakefe"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestARefreshKeepsToItsRateAndCanBeInterruptedAndResumed(t *testing.T) {
	fe, listen := fakefe.Start(t), testenv.FreeAddr(t)
	var arrived atomic.Int32
	fe.Answer(func(fakefe.Notify) int {
		arrived.Add(1)
		return http.StatusOK
	})
	start(t, testenv.Udgate(t, "serve", "--demo", "--listen", listen, "--ldap-listen", "127.0.0.1:0", "--admin-listen=", "--data", t.TempDir(), config(t, `
udr:
  %s
  front_ends: [{id: hss-1, application: hss, password: p, notify_url: %q}]
  subscriptions: [{front_end: hss-1, object_class: udrSubscriber, conditions: modify}]
`, hssApplication, fe.URL)), "serving")
	refresh := func(more ...string) []string {
		return append([]string{"subscriptions", "refresh", "--url", "http://" + listen + "/dsml", "--user", "admin",
			"--password-file", testenv.File(t, "password", testenv.AdminPassword)}, more...)
	}
	told := func(want int) {
		t.Helper()
		names := map[string]bool{}
		testenv.Eventually(t, "every subscriber is told of", func() bool {
			for _, message := range fe.Take() {
				names[message.Objects[0].DN] = true
			}
			return len(names) == want
		})
	}

	began := time.Now()
	summary, _ := run(t, 0, refresh("--front-end", "hss-1", "--rate", "10")...)
	if took := time.Since(began); took < 400*time.Millisecond {
		t.Errorf("five notifications at ten a second took %v", took)
	}
	mentions(t, summary, "queued 5 notifications, and finished 1 subscription")
	told(5)

	slow := testenv.Start(t, testenv.Udgate(t, refresh("--all", "--rate", "1")...))
	testenv.Eventually(t, "the second step has run", func() bool { return arrived.Load() >= 5+2 })
	slow.Signal(t, os.Interrupt)
	status, position := slow.Wait(t), regexp.MustCompile(`--resume (\S+)`).FindStringSubmatch(slow.Output())
	if status != 1 || position == nil {
		t.Fatalf("an interrupted refresh ended with %d:\n%s", status, slow.Output())
	}
	summary, _ = run(t, 0, refresh("--all", "--resume", position[1])...)
	if !regexp.MustCompile(`^queued [1-4] `).MatchString(summary) {
		t.Errorf("the rest: %s", summary)
	}
	told(5)

	for says, c := range map[string]struct {
		status    int
		arguments []string
	}{
		"no subscription is selected": {2, refresh("--front-end", "hss-2")},
		"position to resume from":     {2, refresh("--all", "--resume", "x")},
		"--rate must be":              {1, refresh("--all", "--rate", "0")},
		"--all alone":                 {1, refresh()},
	} {
		_, complaint := run(t, c.status, c.arguments...)
		mentions(t, complaint, says)
	}
}
