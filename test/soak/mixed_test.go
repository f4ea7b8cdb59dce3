//go:build linux

package soak

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// responseTimeout is short, so that a stall can outlast it.
const responseTimeout = 2 * time.Second

// startPair runs a gateway, which also passes on Subscribe and Notify, and a core.
func startPair(t *testing.T, fe *frontEnd) (gateway, core *node, network *proxy) {
	gateway, core = newNode(t, "gateway"), newNode(t, "udr")
	core.configure(coreSettings(t.TempDir(), gateway.url+"/notify/admin")).run()
	network = startProxy(t, core.ldap)
	gateway.configure(fmt.Sprintf(`upstream: [ldap://%s]
subscribe_url: %s/ud
gateway:
  notify_targets: {admin: '%s'}
  notify_from: {networks: [127.0.0.0/8]}
  limits: {pin_idle_timeout: 4s}
  pool: {response_timeout: %v, idle_timeout: 3s}
`, network.addr, core.url, fe.url, responseTimeout)).run()
	return gateway, core, network
}

func TestMixedLoadOnABadNetworkLeaksNothing(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	fe, all := startFrontEnd(t), newSubscribers(4, 200)
	gateway, core, network := startPair(t, fe)
	testenv.Must(t, addCrowd(t.Context(), gateway.client))
	testenv.Must(t, gateway.subscribe(t.Context()))
	nodes, atRest, used := []*node{gateway, core}, []usage{{}, {}}, []usage{{}, {}}
	for i, n := range nodes {
		atRest[i].sample(n)
	}
	idle := []*idlers{connectIdlers(t, gateway.soap, size(200, 2000), greetHTTP), connectIdlers(t, core.ldap, size(200, 2000), greetLDAP)}

	habits := slices.Clone(readingHabits)
	for _, s := range all {
		habits = append(habits, updating(s))
	}
	stop := keep(t, gateway.client, append(habits, network.mischief()...))
	defer stop()
	const interval = 2 * time.Second
	for tick, ticks := 1, time.Tick(interval); tick <= int(size(8*time.Second, 10*time.Minute)/interval) && !t.Failed(); tick++ {
		<-ticks
		for i, n := range nodes {
			used[i].sample(n)
			if tick%30 == 0 {
				idle[i].stir(idle[i].conns...)
			}
		}
	}
	if stop(); t.Failed() {
		return
	}

	for _, s := range all { // one more step decides any that a stall still holds
		testenv.Eventually(t, "a step is taken", func() bool { return succeeded(t, s.step(t.Context(), gateway.client)) })
		testenv.Eventually(t, "it is read back", func() bool { return succeeded(t, s.settle(t.Context(), gateway.client)) })
	}
	t.Logf("%d commits; %d notifications came again", totalSteps(all), fe.await(all))
	core.verify()
	for i, n := range nodes {
		if *full {
			used[i].requireFlat(n)
		}
		idle[i].stir(idle[i].conns...)
		idle[i].close()
	}
	for i, n := range nodes {
		requireRest(n, atRest[i])
	}
}

// requireRest waits until a process holds no more than it did before the load.
func requireRest(n *node, before usage) {
	n.http.CloseIdleConnections()
	for _, r := range []resource{goroutines, descriptors} {
		start := before[r.name][0]
		testenv.Eventually(n.t, fmt.Sprintf("udgate %s is back at about %.0f %s", n.command, start, r.name), func() bool {
			time.Sleep(100 * time.Millisecond) // a reading of the metrics is not cheap
			return r.read(n) <= start+r.slack
		})
		n.t.Logf("udgate %s, %s before and after: %.0f, %.0f", n.command, r.name, start, r.read(n))
	}
	n.requireNoPanic()
}

func succeeded(t *testing.T, err error) bool {
	if !excused(err) {
		testenv.Must(t, err)
	}
	return err == nil
}

// mischief resets half of the connections at a time, and stalls a third.
func (p *proxy) mischief() []habit {
	upset := func(share int, fn func(*link, *rand.Rand)) func(context.Context, client, *rand.Rand) error {
		return func(_ context.Context, _ client, r *rand.Rand) error {
			p.each(func(l *link) {
				if r.IntN(share) == 0 {
					fn(l, r)
				}
			})
			return nil
		}
	}
	return []habit{
		{"round of resets", 2 * time.Second, upset(2, func(l *link, _ *rand.Rand) { l.reset() })},
		{"round of stalls", 5 * time.Second, upset(3, func(l *link, r *rand.Rand) { l.stall(time.Duration(r.Int64N(int64(2 * responseTimeout)))) })},
	}
}

// keep follows the habits until stop is called. The gateway stays up, so each
// request must get an answer: the right one, or an error that says what happened.
func keep(t *testing.T, c client, habits []habit) (stop func()) {
	stopping, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	for i, h := range habits {
		running.Go(func() {
			right, failed := 0, 0
			for r := random(100 + i); stopping.Err() == nil; {
				switch err := h.do(t.Context(), c, r); {
				case err == nil:
					right++
				case excused(err) && !errors.Is(err, errNoAnswer):
					failed++
				default:
					t.Errorf("%s: %v", h.name, err)
					return
				}
				select {
				case <-time.After(time.Duration(r.Int64N(int64(2 * h.pause)))):
				case <-stopping.Done():
				}
			}
			if t.Logf("%s: %d done, %d clear errors", h.name, right, failed); *full && right <= failed {
				t.Errorf("%s failed more often than not", h.name)
			}
		})
	}
	return func() {
		cancel()
		running.Wait()
	}
}
