package cluster

import (
	"flag"
	"io"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// These benchmarks give the ratios of docs/reference/performance.md for work that
// runs beside other work. Run them with -benchtime=1x.

var passing = flag.Int("passing", 300_000, "how many notifications pass while BenchmarkNotifyBesideABackup holds its backup")

const (
	besideSubscribers = 2000
	besideWriters     = 16
)

// A site is one core on a PostgreSQL that syncs its commits, with a front end.
type site struct {
	db  *database
	udr *core
	hss *replica
	// values makes each modify a change.
	values atomic.Int64
}

func newSite(b *testing.B) *site {
	server := testenv.StartPostgres(b)
	s := &site{db: lookInto(b, server.URL()), hss: startReplica(b, "hss-1")}
	s.udr = startCores(b, 1, s.db.flag(), configWith(b, "", s.hss))[0]
	provision(b, adminOf(b, s.udr), besideSubscribers)
	server.Stop(b)
	server.Durable = true
	server.Start(b)
	s.db = lookInto(b, server.URL())
	testenv.Eventually(b, "the core is back", func() bool { return s.modify(adminOf(b, s.udr)).ok() })
	return s
}

func (s *site) modify(c *client) reply {
	return c.session().do(replace(auth(c.IntN(besideSubscribers)), "sqn", strconv.FormatInt(1000+s.values.Add(1), 10)))
}

// load has the writers modify until enough says so, and returns their rate.
func (s *site) load(b *testing.B, enough func(done int64) bool) float64 {
	var done atomic.Int64
	var writers sync.WaitGroup
	start := time.Now()
	for number := range besideWriters {
		writers.Go(func() {
			c := newClient(number, s.udr)
			defer c.close()
			for ; !enough(done.Load()); done.Add(1) {
				if r := s.modify(c); !r.ok() {
					b.Errorf("a modify gave %+v", r.Result)
					return
				}
			}
		})
	}
	writers.Wait()
	return float64(done.Load()) / time.Since(start).Seconds()
}

func until(d time.Duration) func(int64) bool {
	end := time.Now().Add(d)
	return func(int64) bool { return time.Now().After(end) }
}

func median(all []float64) float64 { return slices.Sorted(slices.Values(all))[len(all)/2] }

func BenchmarkUpdatesBesideSubscribes(b *testing.B) {
	const rounds, round, perSecond = 9, 2 * time.Second, 50
	s := newSite(b)
	s.load(b, until(round))
	var ratios []float64
	for r := range rounds {
		alone := s.load(b, until(round))
		var subscribing sync.WaitGroup
		for i := range int(perSecond * round / time.Second) {
			// Each is a new one, for a subscriber that is not modified, so that no Notify adds work.
			subscribing.Go(func() {
				time.Sleep(time.Duration(i) * time.Second / perSecond)
				if err := s.hss.ask(s.udr, subscriber(besideSubscribers+1000*r+i), false); err != nil {
					b.Error(err)
				}
			})
		}
		ratios = append(ratios, s.load(b, until(round))/alone)
		subscribing.Wait()
	}
	b.ReportMetric(median(ratios), "x-rate")
	b.ReportMetric(slices.Min(ratios), "x-lowest")
	b.ReportMetric(slices.Max(ratios), "x-highest")
}

// delay returns the median time in milliseconds from sending a modify to its Notify.
func (s *site) delay(b *testing.B) float64 {
	const samples = 400
	arrived := make(chan struct{}, 1)
	s.hss.refuses.Store(new(func(annexa.Notification) bool {
		arrived <- struct{}{}
		return false
	}))
	defer s.hss.refuses.Store(nil)
	c := adminOf(b, s.udr)
	var delays []float64
	for range samples {
		start := time.Now()
		if r := s.modify(c); !r.ok() {
			b.Fatalf("a modify gave %+v", r.Result)
		}
		<-arrived
		delays = append(delays, time.Since(start).Seconds()*1000)
		time.Sleep(5 * time.Millisecond)
	}
	return median(delays)
}

func BenchmarkNotifyBesideABackup(b *testing.B) {
	s := newSite(b)
	s.hss.follow(b, adminOf(b, s.udr), subscribers)
	s.delay(b)
	before := s.delay(b)

	// Backups that run one after the other take CPU.
	var stopped atomic.Bool
	var running sync.WaitGroup
	running.Go(func() {
		for !stopped.Load() {
			if err := testenv.Udgate(b, "backup", "-", s.db.flag()).Run(); err != nil {
				b.Error(err)
				return
			}
		}
	})
	busy := s.delay(b)
	stopped.Store(true)
	running.Wait()

	// A backup whose output is not read keeps its snapshot, as one of many hours does.
	backup := testenv.Udgate(b, "backup", "-", s.db.flag())
	output, err := backup.StdoutPipe()
	testenv.Must(b, err)
	testenv.Must(b, backup.Start())
	_, err = output.Read(make([]byte, 1))
	testenv.Must(b, err)
	goal, beforeLoad := s.hss.accepted.Load()-s.values.Load(), s.db.number(`SELECT txid_current()`)
	s.load(b, func(done int64) bool { return done >= int64(*passing) })
	testenv.Eventually(b, "all are delivered", func() bool { return s.hss.accepted.Load()-s.values.Load() >= goal })
	long := s.delay(b)
	if s.db.number(`SELECT count(*) FROM pg_stat_activity WHERE state = 'idle in transaction' AND backend_xmin::text::bigint <= $1`, beforeLoad) == 0 {
		b.Error("the backup has not kept its snapshot")
	}
	_, err = io.Copy(io.Discard, output)
	testenv.Must(b, err)
	testenv.Must(b, backup.Wait())

	b.ReportMetric(before, "ms-alone")
	b.ReportMetric(busy/before, "x-beside-busy-backups")
	b.ReportMetric(long/before, "x-beside-a-long-backup")
}
