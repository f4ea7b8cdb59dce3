package compare

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const (
	withHistory = "  history: {keep: 1d}\n"
	// changesEach counts a subscriber's add and its modifies.
	changesEach = 20
)

// onEachStore gives run what returns the flags of a new, durable store.
func onEachStore(b *testing.B, measure func(b *testing.B, newStore func() []string)) {
	b.Run("embedded", func(b *testing.B) { measure(b, func() []string { return nil }) })
	b.Run("PostgreSQL", func(b *testing.B) {
		measure(b, func() []string { return []string{"--store", startDurablePostgres(b).URL()} })
	})
}

func BenchmarkHistoryUpdates(b *testing.B) {
	onEachStore(b, func(b *testing.B, newStore func() []string) {
		recording := startServe(b, people(*subscribers), withHistory, newStore()...)
		plain := startServe(b, people(*subscribers), "", newStore()...)
		heading("%s: updates with history", b.Name())
		with := &side{name: "SOAP, with history", target: recording.at(recording.soap), watched: []server{recording}}
		without := &side{name: "SOAP, without", target: plain.at(plain.soap), watched: []server{plain}}
		interleave(b, bench.Update, with, without)
		atLeast(0.7, with, without)
	})
}

func BenchmarkHistoryReading(b *testing.B) {
	onEachStore(b, func(b *testing.B, newStore func() []string) {
		sizes := [...]int{1000, 10 * *subscribers}
		var readers [2]func() time.Duration
		for i, changes := range sizes {
			p := people(changes / changesEach)
			readers[i] = historyReader(b, startImported(b, p, writeChanges(b, p), withHistory, newStore()...))
		}
		heading("%s: one subscriber's %d changes", b.Name(), changesEach)
		var times [2][]time.Duration
		for range 1000 * *rounds {
			for i, read := range readers {
				times[i] = append(times[i], read())
			}
		}
		var medians [2]time.Duration
		for i := range times {
			slices.Sort(times[i])
			medians[i] = times[i][len(times[i])/2]
			fmt.Printf("    among %-9d p50 %v, p99 %v\n", sizes[i], medians[i].Round(time.Microsecond), times[i][len(times[i])*99/100].Round(time.Microsecond))
		}
		atMost("time", float64(medians[1])/float64(medians[0]), 1.5, "x")
	})
}

// writeChanges modifies every subscriber in turn, so that each one's changes lie far apart.
func writeChanges(b *testing.B, p bench.Population) string {
	entries, err := os.ReadFile(writeLDIF(b, p))
	testenv.Must(b, err)
	file, err := os.Create(filepath.Join(b.TempDir(), "changes.ldif"))
	testenv.Must(b, err)
	out := bufio.NewWriter(file)
	fmt.Fprintf(out, "%s\n", entries)
	for round := range changesEach - 1 {
		for i := range p.Size {
			fmt.Fprintf(out, "dn: %s\nchangetype: modify\nreplace: description\ndescription: %d\n\n", p.DN(i), round)
		}
	}
	testenv.Must(b, out.Flush())
	testenv.Must(b, file.Close())
	return file.Name()
}

// historyReader returns what reads the history of a random subscriber.
func historyReader(b *testing.B, s server) func() time.Duration {
	conn, err := ldap.DialURL(s.ldap)
	testenv.Must(b, err)
	b.Cleanup(func() { conn.Close() })
	testenv.Must(b, conn.Bind(testenv.AdminDN, testenv.AdminPassword))
	roots, err := conn.Search(&ldap.SearchRequest{BaseDN: s.population.Base(), Scope: ldap.ScopeSingleLevel, Filter: "(objectClass=*)", Attributes: []string{"entryUUID"}})
	testenv.Must(b, err)
	return func() time.Duration {
		subscriber, start := roots.Entries[rand.N(len(roots.Entries))].GetAttributeValue("entryUUID"), time.Now()
		found, err := conn.Search(&ldap.SearchRequest{BaseDN: historyentry.DN, Scope: ldap.ScopeSingleLevel, Filter: "(udgateSubscriber=" + subscriber + ")"})
		if testenv.Must(b, err); len(found.Entries) != changesEach {
			b.Fatalf("a subscriber has %d changes", len(found.Entries))
		}
		return time.Since(start)
	}
}
