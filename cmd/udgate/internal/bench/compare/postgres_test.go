package compare

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func pgbench(b *testing.B, arguments ...string) string {
	output, err := exec.Command(testenv.Program(b, "pgbench"), arguments...).CombinedOutput()
	if err != nil {
		b.Fatalf("pgbench: %v\n%s", err, output)
	}
	return string(output)
}

func startDurablePostgres(b *testing.B) *testenv.Postgres {
	database := testenv.StartPostgres(b)
	database.Stop(b)
	database.Durable = true
	database.Start(b)
	return database
}

func BenchmarkPostgreSQL(b *testing.B) {
	url := startDurablePostgres(b).URL()
	serve := startServe(b, population(*subscribers), "", "--store", url)
	pgbench(b, "--initialize", "--quiet", url) // 100,000 rows
	for _, c := range []struct {
		workload  bench.Workload
		statement string
	}{
		{bench.Query, "SELECT abalance FROM pgbench_accounts WHERE aid = :aid"},
		{bench.Update, "UPDATE pgbench_accounts SET abalance = abalance + 1 WHERE aid = :aid"},
	} {
		heading("PostgreSQL store: %s", c.workload)
		script := testenv.File(b, "script.sql", "\\set aid random(1, 100000)\n"+c.statement+";\n")
		var rates []float64
		own := &side{name: "SOAP, udgate serve", target: serve.at(serve.soap), watched: []server{serve}}
		own.between = func() {
			_, report, _ := strings.Cut(pgbench(b, "--no-vacuum", "--protocol", "prepared", "--file", script,
				"--client", fmt.Sprint(connections), "--time", fmt.Sprint(max(1, int(roundTime.Seconds()))), url), "tps = ")
			var rate float64
			_, err := fmt.Sscan(report, &rate)
			testenv.Must(b, err)
			rates = append(rates, rate)
		}
		interleave(b, c.workload, own)
		other := &side{rates: rates[1:]}
		for _, rate := range other.rates {
			other.result.Add(bench.Result{Elapsed: time.Second, Latencies: make([]time.Duration, int(rate))})
		}
		fmt.Printf("    %-44s %.0f/s\n", "pgbench, one row", other.result.Rate())
		atLeast(0.6, own, other)
	}
}
