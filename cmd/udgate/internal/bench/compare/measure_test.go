package compare

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A side is one of the things that a comparison runs in turn.
type side struct {
	name    string
	target  bench.Target
	watched []server // whose CPU time is taken
	// settle waits for work that a run has left behind, and counts as part of it.
	settle func(run bench.Result)
	// between runs after each round, and does not count.
	between func()

	result bench.Result
	cpu    []time.Duration
	rates  []float64 // of each round
}

// interleave runs the sides by turns, after a round of each that is not counted.
func interleave(b *testing.B, workload bench.Workload, sides ...*side) {
	for round := range *rounds + 1 {
		for _, s := range sides {
			if round <= 1 {
				s.result, s.rates, s.cpu = bench.Result{}, nil, make([]time.Duration, len(s.watched))
			}
			for i, process := range s.watched {
				s.cpu[i] -= process.cpu(b)
			}
			result, err := s.target.Run(b.Context(), workload, *roundTime)
			testenv.Must(b, err)
			if start := time.Now(); s.settle != nil {
				s.settle(result)
				result.Elapsed += time.Since(start)
			}
			for i, process := range s.watched {
				s.cpu[i] += process.cpu(b)
			}
			s.result.Add(result)
			s.rates = append(s.rates, result.Rate())
			if s.between != nil {
				s.between()
			}
		}
	}
	for _, s := range sides {
		fmt.Printf("    %-44s %v", s.name, s.result)
		for _, used := range s.cpu {
			fmt.Printf(", CPU %.0f µs", used.Seconds()*1e6/float64(len(s.result.Latencies)))
		}
		fmt.Println()
	}
}

func heading(format string, arguments ...any) {
	fmt.Printf("\n"+format+"\n", arguments...)
}

// atLeast prints the ratio of two rates, with its range over the rounds.
func atLeast(target float64, own, other *side) {
	var ratios []float64
	for round, rate := range own.rates {
		ratios = append(ratios, rate/other.rates[round])
	}
	ratio := own.result.Rate() / other.result.Rate()
	verdict(ratio >= target, "rate %.2fx (%.2f to %.2f); the target is at least %gx", ratio, slices.Min(ratios), slices.Max(ratios), target)
}

func atMost(what string, value, target float64, unit string) {
	verdict(value <= target, "%s %.2f%s; the target is at most %g%[3]s", what, value, unit, target)
}

// verdict reports a missed target and fails nothing: timings are no test.
func verdict(met bool, format string, arguments ...any) {
	fmt.Printf("  %s %s\n", map[bool]string{true: "met:   ", false: "MISSED:"}[met], fmt.Sprintf(format, arguments...))
}
