package console_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/schemas"
)

func (b *browser) find(identity string) {
	b.t.Helper()
	b.click(`[href="#subscribers"]`)
	testenv.Eventually(b.t, "the plan is read", func() bool { return b.value("#plan") == "example" })
	b.enter("#identity", identity+"\n")
}

func TestTheTimelineFollowsASubscriberAndRevertsIt(t *testing.T) {
	log := filepath.Join(t.TempDir(), "access.log")
	c, admin := startDemo(t, fmt.Sprintf("access_log: %s\ngateway: {sensitive: {key_file: %s, attributes: [authKey, authOpc], readers: [admin]}}",
		log, testenv.File(t, "keys", "2026a "+strings.Repeat("11", 32))))
	const auth, newest = "profile=auth," + subscriber, "#timeline-commits li:first-child"
	for sqn := 100; sqn < 130; sqn++ {
		c.Do(dt.Modify(auth, "replace", "sqn", fmt.Sprint(sqn))).Want(t, 200, "success")
	}
	c.Do(dt.Modify(auth, "replace", "authKey", key), dt.Modify(subscriber, "replace", "description", markup+"\u202e")).Want(t, 200, "success", "success")
	b := logIn(t, admin)
	hasCommits := func(n string) {
		t.Helper()
		testenv.Eventually(t, "the timeline has "+n, func() bool { return b.evaluate("document.querySelectorAll('#timeline-commits li').length") == n })
	}
	b.find("15550100001")
	b.waitFor(newest, markup+`\u{202e}`)
	shown := b.evaluate("document.querySelector('" + newest + " b').textContent")
	if when, err := time.Parse("2006-01-02 15:04:05Z07:00", shown); err != nil || time.Since(when).Abs() > 10*time.Minute {
		t.Errorf("a change of just now is shown at %q: %v", shown, err)
	}
	b.waitFor("#timeline", "none → (set, encrypted under 2026a)")
	hasCommits("9") // the demo adds each of its seven entries by itself
	b.click("#timeline-counters")
	hasCommits("25")
	b.click("#timeline-more")
	hasCommits("39")
	b.click("#timeline-counters")

	b.click("#open-swap")
	b.enter("#ask-ki", key)
	b.enter("#ask-imsi", "001010000000042\n")
	b.waitFor(newest, "001010000000001 → 001010000000042")
	b.click("#delete")
	b.confirm()
	b.waitFor(newest, "Deleted imsi=001010000000042")
	b.find("001010000000001")
	b.waitFor("#timeline-of", "deleted")
	b.save("timeline")

	b.click("#timeline-commits li:nth-child(2) button")
	b.waitFor("#revert-changes", "Added "+subscriber)
	c.Do(dt.Read(subscriber)).Want(t, 404, "noSuchObject")
	b.showsNoKey()
	b.click("#revert-submit")
	b.waitFor("#subscriber-title", "imsi 001010000000001")
	b.waitFor(newest, "udgate revert to")
	hasCommits("12")
	if got := c.Do(dt.Read(auth)); got.Values("authKey")[0] != key || got.Values("sqn")[0] != "129" {
		t.Errorf("the SIM has come back with the key %q and the sqn %q", got.Values("authKey"), got.Values("sqn"))
	}

	// What was confirmed is all that is undone.
	b.click("#timeline-commits li:nth-child(4) button")
	b.waitFor("#revert-changes", markup)
	b.save("revert")
	c.Do(dt.Modify(subscriber, "replace", "subscriberStatus", "barred")).Want(t, 200, "success")
	b.click("#revert-submit")
	b.waitFor("#revert-problem", "someone else has changed")
	b.click("#revert .cancel")

	b.enter("#edit-msisdn", "15550100077\n")
	b.waitFor(newest, "15550100077")
	b.click("#open-create")
	b.enter("#ask-imsi", "001010000000042\n")
	b.waitFor("#timeline-others", "Another subscriber has had this identity")
	hasCommits("1")
	b.save("holders")
	b.click("#timeline-others button")
	b.waitFor("#timeline-of", subscriber)
	if title := b.text("#subscriber-title"); title != "" {
		t.Errorf("the timeline of another stands below %s", title)
	}
	testenv.Eventually(t, "the access log has the revert", func() bool {
		content, _ := os.ReadFile(log)
		return strings.Count(string(content), `"logger":"console","msg":"revert","subscriber":"uuid=`) == 2
	})

	_, admin = start(t, "serve", "--data", t.TempDir(), "--ldap-listen", "127.0.0.1:0", "--schema", testenv.File(t, "subscriber.schema", schemas.SubscriberSchema))
	b.open("http://admin:" + testenv.AdminPassword + "@" + admin + "/")
	b.find("15550100001")
	b.waitFor("#subscriber-message", "No subscriber")
	b.click("#open-create")
	b.enter("#ask-imsi", "001010000000042\n")
	b.waitFor("#subscriber-title", "001010000000042")
	testenv.Eventually(t, "the page has asked for both timelines", func() bool {
		return b.evaluate("performance.getEntriesByType('resource').filter((r) => r.name.endsWith('/history')).length") == "2"
	})
	if shown := b.text("#timeline") + b.text("#problem"); shown != "" {
		t.Errorf("with no history, the page shows %s", shown)
	}
}
