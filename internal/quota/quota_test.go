package quota_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func same(t *testing.T, want, got any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func holding(t *testing.T, b *quota.Budget, caller string, n int) *quota.Claim {
	t.Helper()
	c := new(b.Claim(caller))
	if !c.TryTake(n) {
		t.Fatalf("%s cannot take %d", caller, n)
	}
	return c
}

// take starts a Take, and returns once it has ended or is waiting.
func take(t *testing.T, c *quota.Claim, n int) <-chan error {
	done := make(chan error, 1)
	go func() { done <- c.Take(t.Context(), n) }()
	synctest.Wait()
	return done
}

func state(done <-chan error) string {
	synctest.Wait()
	select {
	case err := <-done:
		return fmt.Sprint(err)
	default:
		return "waiting"
	}
}

const served = "<nil>"

func TestEachGreedyCallerLeavesRoomForTheNext(t *testing.T) {
	for name, c := range map[string]struct {
		budget *quota.Budget
		want   []int
	}{
		"an eighth":       {quota.New("", 1000), []int{1000, 63, 31, 16, 8, 4, 2, 1, 0}},
		"a limit of one":  {quota.New("", 1), []int{1, 1, 0}},
		"a large reserve": {quota.WithReserve("", 4, 4), []int{4, 2, 1, 1, 0}},
		"per caller":      {quota.PerCaller("", 3), []int{3, 3, 3}},
	} {
		t.Run(name, func(t *testing.T) {
			var got []int
			for i := range c.want {
				claim, taken := c.budget.Claim(fmt.Sprint(i)), 0
				for claim.TryTake(1) {
					taken++
				}
				got = append(got, taken)
			}
			same(t, c.want, got)
		})
	}
}

func TestAWaitEndsWithRoomOrItsContextOrTheBudget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := quota.New("", 80)
		first := holding(t, b, "a", 80)
		second, third := take(t, new(b.Claim("a")), 30), take(t, new(b.Claim("a")), 60)
		same(t, []any{"waiting", 2}, []any{state(second), b.Usage().Waiting})
		first.Give(30)
		same(t, []string{served, "waiting"}, []string{state(second), state(third)})

		brief, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		same(t, true, errors.Is(new(b.Claim("a")).Take(brief, 1), context.DeadlineExceeded))
		b.Close()
		same(t, quota.ErrClosed.Error(), state(third))
	})
}

func TestSmallClaimsOfAHeavyCallerDoNotStarveAWaitingOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := quota.New("", 80)
		heavy := holding(t, b, "heavy", 80)
		more, light := take(t, new(b.Claim("heavy")), 5), take(t, new(b.Claim("light")), 20)
		heavy.Give(10)
		same(t, []any{"waiting", "waiting", false}, []any{state(more), state(light), heavy.TryTake(1)})
		holding(t, b, "lighter", 1).Release()
		heavy.Give(10)
		same(t, []string{"waiting", served}, []string{state(more), state(light)})
	})
}

func TestADeadlockFailsTheLargestClaim(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := quota.New("", 80)
		large, small := holding(t, b, "a", 50), holding(t, b, "b", 30)
		growing := take(t, large, 20)
		same(t, "waiting", state(growing))
		following := take(t, small, 20)
		same(t, []string{quota.ErrDeadlock.Error(), "waiting"}, []string{state(growing), state(following)})
		large.Release()
		same(t, served, state(following))
	})
}

func TestADeadlockThroughAnotherWaitIsFound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := quota.New("", 80)
		growing := take(t, holding(t, b, "a", 30), 0)
		same(t, served, state(growing))
		other := holding(t, b, "a", 50)
		growing = take(t, new(b.Claim("a")), 40)
		testenv.Must(t, other.While(func() error {
			same(t, quota.ErrDeadlock.Error(), state(growing))
			return nil
		}))
	})
}

func TestWorkThatIsLargerThanTheBudgetRunsAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := quota.New("", 80)
		earlier, huge := holding(t, b, "a", 1), new(b.Claim("a"))
		waiting := take(t, huge, 500)
		same(t, "waiting", state(waiting))
		earlier.Release()
		same(t, []any{served, 80, false}, []any{state(waiting), b.Used(), huge.TryTake(1)})
		holding(t, b, "b", 5)
		huge.Give(450)
		same(t, 50, b.HeldBy("a"))
	})
}

func TestStressNeverPassesTheReserveAndLeavesNothing(t *testing.T) {
	b := quota.New("", 800)
	var workers sync.WaitGroup
	for worker := range 32 {
		workers.Go(func() {
			for range 300 {
				c := b.Claim(fmt.Sprint(worker % 5))
				for range 3 {
					if err := c.Take(t.Context(), rand.N(200)); err != nil {
						same(t, true, errors.Is(err, quota.ErrDeadlock))
						break
					}
					if used := b.Used(); used > 900 {
						t.Errorf("%d are in use", used)
					}
				}
				c.Release()
			}
		})
	}
	workers.Wait()
	same(t, quota.Usage{Limit: 800, Held: map[string]int{}}, b.Usage())
}

func TestANewConnectionReplacesAnUnauthenticatedOne(t *testing.T) {
	all := quota.NewConnections("", 16)
	var evicted []string
	admit := func(name, remote string) *quota.Connection {
		return all.Admit(remote, func() { evicted = append(evicted, name) })
	}
	kept := admit("kept alive", "192.0.2.1:1")
	kept.ChargeTo("fe")
	kept.Discharge()
	admit("other address", "192.0.2.2:1")
	for i := range 20 {
		admit(fmt.Sprint(i), "192.0.2.1:1")
	}
	same(t, []string{"0", "1"}, evicted)

	for i := range 17 {
		same(t, i < 16, admit("", "192.0.2.3:1").ChargeTo("greedy"))
	}
	same(t, true, admit("", "192.0.2.3:1").ChargeTo("modest"))
}

func TestLabelsAreBounded(t *testing.T) {
	b := quota.PerCaller("pins", 1000)
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(quota.Metrics("x", b.Usage))
	scrape := func() map[string]float64 {
		families, err := registry.Gather()
		testenv.Must(t, err)
		used := map[string]float64{}
		for _, m := range families[1].GetMetric() {
			used[m.GetLabel()[0].GetValue()] = m.GetGauge().GetValue()
		}
		return used
	}

	long := "\xff\"\n" + strings.Repeat("x", 1000)
	for _, caller := range []string{long, "", quota.Unauthenticated("192.0.2.1:1"), quota.Unauthenticated("[2001:db8::1]:1")} {
		holding(t, b, caller, 1)
	}
	same(t, map[string]float64{"?" + long[1:128]: 1, "(anonymous)": 1, "(unauthenticated)": 2, "(other)": 0}, scrape())

	ever := map[string]bool{}
	for i := range 400 {
		holding(t, b, fmt.Sprint("fe-", i), 2+i)
		used, sum := scrape(), 0.0
		for label, held := range used {
			ever[label] = true
			sum += held
		}
		same(t, []any{true, b.Used()}, []any{len(used) <= 13, int(sum)})
	}
	same(t, 256+3, len(ever))
}
