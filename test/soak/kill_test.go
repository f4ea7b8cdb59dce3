package soak

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// write has every subscriber take steps until one fails, and returns the failures.
func write(n *node, all []*subscriber, pause time.Duration) []error {
	failures := make([]error, len(all))
	var writers sync.WaitGroup
	for i, s := range all {
		writers.Go(func() {
			for failures[i] == nil {
				failures[i] = s.step(n.t.Context(), n.client)
				time.Sleep(pause)
			}
		})
	}
	writers.Wait()
	return failures
}

func settle(t *testing.T, c client, all []*subscriber) {
	t.Helper()
	for _, s := range all {
		testenv.Must(t, s.settle(t.Context(), c))
	}
}

func TestKill9LosesNothingAndHalvesNothing(t *testing.T) {
	t.Parallel()
	fe, all, moments := startFrontEnd(t), newSubscribers(8, 4<<10), random(0)
	n := newNode(t, "serve").configure(coreSettings(t.TempDir(), fe.url))
	n.run()
	testenv.Must(t, n.subscribe(t.Context()))

	rounds, earlyKills, unansweredCommits := size(6, 200), 0, 0
	for range rounds {
		process := n.Process
		time.AfterFunc(time.Duration(moments.Int64N(int64(400*time.Millisecond))), process.Kill)
		for _, err := range write(n, all, time.Millisecond) {
			if !errors.Is(err, errNoAnswer) {
				t.Fatal(err)
			}
		}
		process.Kill()
		n.requireNoPanic()
		n.verify()

		for moments.IntN(3) == 0 { // recovery is interrupted, perhaps more than once
			n.start()
			time.Sleep(time.Duration(moments.Int64N(int64(60 * time.Millisecond))))
			n.Kill()
			n.requireNoPanic()
			earlyKills++
		}
		n.run()
		acknowledged := totalSteps(all)
		settle(t, n.client, all)
		unansweredCommits += totalSteps(all) - acknowledged
	}
	repeated := fe.await(all)
	n.verify()
	if totalSteps(all) == 0 {
		t.Fatal("nothing was written")
	}
	t.Logf("%d kills under load and %d within 60 ms of a start; %d commits, of which %d were not answered; %d notifications came again",
		rounds, earlyKills, totalSteps(all), unansweredCommits, repeated)
}
