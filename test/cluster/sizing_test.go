package cluster

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/schemas"
)

var population = flag.Int("subscribers", 10_000, "how many BenchmarkSizing adds")

// BenchmarkSizing gives the figures of docs/reference/performance.md: bytes for each subscriber,
// and CPU time for each operation. Run it with -benchtime=1x.
func BenchmarkSizing(b *testing.B) {
	model := append(testenv.ExampleModel(b, ""), "--seed", testenv.File(b, "seed.ldif", testenv.ExampleParents))
	b.Run("embedded", func(b *testing.B) {
		data := b.TempDir()
		udr := startCores(b, 1, append(model, "--data", data)...)[0]
		exercise(b, udr, nil)
		udr.Signal(b, syscall.SIGTERM)
		udr.Wait(b)
		udr.start(b) // which turns the log into tables
		udr.awaitReady(b)
		tables, err := filepath.Glob(filepath.Join(data, "store", "*.sst"))
		testenv.Must(b, err)
		var size int64
		for _, table := range tables {
			if info, err := os.Stat(table); err == nil {
				size += info.Size()
			}
		}
		b.ReportMetric(float64(size)/float64(*population), "B/subscriber")
	})
	b.Run("postgres", func(b *testing.B) {
		url := testenv.StartPostgres(b).URL()
		db, err := pgx.Connect(b.Context(), url)
		testenv.Must(b, err)
		defer db.Close(b.Context())
		exercise(b, startCores(b, 1, append(model, "--store", url)...)[0], db)
		for _, name := range []string{"udgate_directory", "udgate_terms"} {
			b.ReportMetric(float64(numbers(b, db, "SELECT pg_table_size($1)", name)[0])/float64(*population), name+"-B/subscriber")
			b.ReportMetric(float64(numbers(b, db, "SELECT pg_indexes_size($1)", name)[0])/float64(*population), name+"-indexes-B/subscriber")
		}
	})
}

// exercise adds the subscribers in random order, and then reads and changes each.
func exercise(b *testing.B, udr *core, db *pgx.Conn) {
	c := newClient(0, udr)
	defer c.close()
	measure := func(name string, do func(s *session, i int) reply) {
		order := c.Perm(*population)
		coreBefore, dbBefore := cpuTime(udr.Pid()), databaseCPU(b, db)
		for _, i := range order {
			if r := do(c.session(), demoSubscribers+i); !r.ok() {
				b.Fatalf("%s: %+v", name, r.Result)
			}
		}
		each := func(d time.Duration) float64 { return float64(d.Microseconds()) / float64(*population) }
		if b.ReportMetric(each(cpuTime(udr.Pid())-coreBefore), "core-µs/"+name); db != nil {
			b.ReportMetric(each(databaseCPU(b, db)-dbBefore), "db-µs/"+name)
		}
	}
	measure("provision", func(s *session, i int) reply {
		return s.transact(func(txn ldapwire.Control) {
			for _, add := range likeTheDemo(b, i) {
				s.do(add, txn)
			}
		})
	})
	measure("read", func(s *session, i int) reply {
		return s.do(search("profile=auth,"+subscriber(i), ldapwire.ScopeBaseObject))
	})
	measure("lookup", func(s *session, i int) reply {
		request := search(subscribers, ldapwire.ScopeWholeSubtree)
		request.Filter = ldapwire.EqualityMatch{Type: "msisdn", Value: msisdn(i)}
		return s.do(request)
	})
	measure("modify", func(s *session, i int) reply { return s.do(replace("profile=auth,"+subscriber(i), "sqn", "64")) })
}

func msisdn(i int) string { return fmt.Sprintf("99%09d", i) }

// likeTheDemo returns the entries of the demo's first subscriber, with other numbers.
func likeTheDemo(t testing.TB, i int) (adds []ldapwire.Op) {
	_, text, _ := strings.Cut(schemas.DemoData, "# Subscriber 1")
	text, _, _ = strings.Cut("#"+text, "# Subscriber 2")
	text = strings.NewReplacer("001010000000001", fmt.Sprintf("00101%010d", i+1), "15550100001", msisdn(i)).Replace(text)
	for records := ldif.NewReader(strings.NewReader(text)); len(adds) < strings.Count(text, "\ndn:"); {
		record, err := records.Next()
		testenv.Must(t, err)
		adds = append(adds, record.Op)
	}
	return adds
}

func numbers(b *testing.B, db *pgx.Conn, sql string, args ...any) []int {
	rows, _ := db.Query(b.Context(), sql, args...) // rows has the error
	all, err := pgx.CollectRows(rows, pgx.RowTo[int])
	testenv.Must(b, err)
	return all
}

func databaseCPU(b *testing.B, db *pgx.Conn) time.Duration {
	if db == nil {
		return 0
	}
	return cpuTime(numbers(b, db, "SELECT pid FROM pg_stat_activity WHERE usename IS NOT NULL OR datname IS NULL")...)
}

// cpuTime adds up user and system time from proc_pid_stat(5), in ticks of 10 ms.
func cpuTime(pids ...int) (total time.Duration) {
	for _, pid := range pids {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)) // one that has ended counts for nothing
		if fields := strings.Fields(string(stat)); len(fields) > 14 {
			var user, system int
			_, _ = fmt.Sscan(fields[13]+" "+fields[14], &user, &system)
			total += time.Duration(user+system) * 10 * time.Millisecond
		}
	}
	return total
}
