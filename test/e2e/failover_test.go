package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// The two servers share no data, so where an entry is shows where its add ran.
func TestWithAnUpstreamKilledNoReadFailsAndNoWriteRunsTwice(t *testing.T) {
	options := testenv.SlapdOptions{LDIF: "dn: " + people + "\nobjectClass: organizationalUnit\nou: people\n"}
	first, second := testenv.StartSlapd(t, options), testenv.StartSlapd(t, options)
	s := startServer(t, "gateway", "--upstream", first.URL, "--upstream", second.URL)

	var rounds atomic.Int64
	var stop atomic.Bool
	var statuses sync.Map
	var clients sync.WaitGroup
	for client := range 8 {
		clients.Go(func() {
			for i := 0; !stop.Load(); i++ {
				uid := fmt.Sprint(client, "-", i)
				added := s.Do(person(uid))
				statuses.Store(uid, added.Status)
				if added.Status != http.StatusOK && !strings.Contains(added.Body, "outcome unknown") {
					t.Errorf("a write failed without need: %s", added.Body)
				}
				for _, read := range []string{dt.Read(people), dt.Search(testenv.Suffix, "singleLevel", dt.Any)} {
					if got := s.Do(read); got.Status != http.StatusOK && len(got.Responses[0].Entries) == 0 {
						t.Errorf("a read failed before it had begun to stream: %s", got.Body)
					}
				}
				rounds.Add(1)
			}
		})
	}
	t.Cleanup(func() { stop.Store(true); clients.Wait() })
	progress := func() {
		goal := rounds.Load() + 100
		testenv.Eventually(t, "the load goes on", func() bool { return rounds.Load() >= goal })
	}
	progress()
	first.Kill()
	progress()
	stop.Store(true)
	clients.Wait()

	onSecond := s.Do(dt.Subtree(people, "uid")).Values("uid")
	first.Start(t)
	var onFirst []string
	testenv.Eventually(t, "traffic returns", func() bool {
		onFirst = s.Do(dt.Subtree(people, "uid")).Values("uid")
		return !slices.Equal(onFirst, onSecond)
	})
	for uid, status := range statuses.Range {
		a, b := slices.Contains(onFirst, uid.(string)), slices.Contains(onSecond, uid.(string))
		if a && b || !a && !b && status == http.StatusOK {
			t.Errorf("the add of %s got %d; on the first server: %v, on the second: %v", uid, status, a, b)
		}
	}
}
