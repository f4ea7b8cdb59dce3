package compare

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// BenchmarkScale compares two sizes of directory twice. A virtual machine may give up cached files
// while it has memory to spare, so how much of a store is cached after its import is up to the machine.
func BenchmarkScale(b *testing.B) {
	large, small := startServe(b, population(10**subscribers), ""), startServe(b, population(*subscribers), "")
	many := &side{name: "SOAP, ten times the subscribers", target: large.at(large.soap), watched: []server{large}}
	few := &side{name: "SOAP", target: small.at(small.soap), watched: []server{small}}
	compare := func(files string) {
		for _, workload := range []bench.Workload{bench.Query, bench.QueryIdentity} {
			heading("%d subscribers against %d, %s: %s", large.population.Size, small.population.Size, files, workload)
			interleave(b, workload, many, few)
			atLeast(map[bench.Workload]float64{bench.Query: 0.85, bench.QueryIdentity: 0.8}[workload], many, few)
		}
	}
	compare("as the import left the files")
	// Each side readies the files of the one whose turn is next.
	many.between, few.between = func() { cacheTables(b, small) }, func() { cacheTables(b, large) }
	compare("with the files in the system's cache")
	atMost("peak memory", testenv.PeakMiB(b, large.pid), 1024, " MiB")
}

// cacheTables reads the tables of an embedded store, so that the operating system has them in memory.
func cacheTables(b *testing.B, s server) {
	tables, err := filepath.Glob(filepath.Join(s.data, "store", "*.sst"))
	if testenv.Must(b, err); len(tables) == 0 {
		b.Fatalf("there are no tables below %s", s.data)
	}
	for _, path := range tables {
		table, err := os.Open(path)
		if os.IsNotExist(err) { // it has been merged into another
			continue
		}
		testenv.Must(b, err)
		_, err = io.Copy(io.Discard, table)
		testenv.Must(b, err)
		testenv.Must(b, table.Close())
	}
}
