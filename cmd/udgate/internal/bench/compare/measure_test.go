package compare

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A side is one of the things that a comparison runs in turn.
type side struct {
	name    string
	target  bench.Target
	watched []server // whose CPU time and reads from disk are taken
	// settle waits for work that a run has left behind, and counts as part of it.
	settle func(run bench.Result)
	// between runs after each round, and does not count.
	between func()
	// apart has the load come from `udgate bench`, which gives only its rate.
	apart bool
	// time is that of a round, if it is not -round.
	time time.Duration

	result   bench.Result
	cpu      []time.Duration
	fromDisk int64     // the bytes that the watched servers have read
	rates    []float64 // of each round
}

// interleave runs the sides by turns, after a round of each that is not counted.
func interleave(b *testing.B, workload bench.Workload, sides ...*side) {
	for round := range *rounds + 1 {
		for _, s := range sides {
			if round <= 1 {
				s.result, s.rates, s.cpu, s.fromDisk = bench.Result{}, nil, make([]time.Duration, len(s.watched)), 0
			}
			for i, process := range s.watched {
				s.cpu[i] -= process.cpu()
				s.fromDisk -= process.bytesFromDisk()
			}
			result := s.run(b, workload)
			if start := time.Now(); s.settle != nil {
				s.settle(result)
				result.Elapsed += time.Since(start)
			}
			for i, process := range s.watched {
				s.cpu[i] += process.cpu()
				s.fromDisk += process.bytesFromDisk()
			}
			s.result.Add(result)
			s.rates = append(s.rates, result.Rate())
			if s.between != nil {
				s.between()
			}
		}
	}
	for _, s := range sides {
		text := s.result.String()
		if s.apart {
			text, _, _ = strings.Cut(text, ",")
		}
		fmt.Printf("    %-44s %s", s.name, text)
		for i := range s.cpu {
			fmt.Printf(", CPU %.0f µs", s.cpuOfEach(i))
		}
		if kibibytes := float64(s.fromDisk) / 1024 / float64(len(s.result.Latencies)); kibibytes >= 0.05 {
			fmt.Printf(", %.1f KiB from disk", kibibytes)
		}
		fmt.Println()
	}
}

func (s *side) run(b *testing.B, workload bench.Workload) bench.Result {
	if !s.apart {
		result, err := s.target.Run(b.Context(), workload, cmp.Or(s.time, *roundTime))
		testenv.Must(b, err)
		return result
	}
	t := s.target
	cmd := testenv.Udgate(b, "bench", "--url", t.URL, "--user", t.Name, "--workload", string(workload), "--duration", roundTime.String(),
		fmt.Sprint("--example=", t.Example), fmt.Sprint("--subscribers=", t.Size), fmt.Sprint("--connections=", t.Connections))
	cmd.Env = append(cmd.Env, "UDGATE_PASSWORD="+t.Password)
	output, err := cmd.CombinedOutput()
	var requests, opened int
	var rate float64
	if _, scanErr := fmt.Sscanf(string(output), string(workload)+": %d requests on %d connections: %f/s", &requests, &opened, &rate); err != nil || scanErr != nil {
		b.Fatalf("udgate bench: %v\n%s", err, output)
	}
	return bench.Result{Elapsed: time.Duration(float64(requests) / rate * float64(time.Second)), Latencies: make([]time.Duration, requests)}
}

// cpuOfEach returns the microseconds that a watched server has spent on each request.
func (s *side) cpuOfEach(server int) float64 {
	return s.cpu[server].Seconds() * 1e6 / float64(len(s.result.Latencies))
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
