package bench

import (
	"context"
	"crypto/tls"
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/ldapwire"
)

// A Target is a server under load: a gateway's route, or an LDAP server.
type Target struct {
	URL, Name, Password string
	TLS                 *tls.Config
	Population
	Connections int
}

// A client is one connection, which checks each response.
type client interface {
	// find runs a search that must return all of one entry, and nothing else.
	find(query) error
	// write runs adds or modifies that must succeed. An entry may exist already.
	write(updates []ldapwire.Op) error
	close()
}

func (t Target) connect() (client, error) {
	u, err := url.Parse(t.URL)
	switch {
	case err != nil:
		return nil, err
	case u.Scheme == "http", u.Scheme == "https":
		return dialSOAP(t, u)
	case u.Scheme == "ldap", u.Scheme == "ldaps":
		return dialLDAP(t)
	}
	return nil, fmt.Errorf("the URL must start with http, https, ldap or ldaps, and is %q", u.Redacted())
}

// A Workload is what each connection does, again and again, to subscribers that
// it picks at random.
type Workload string

// The workloads. An update sets one attribute to the time, in nanoseconds. Of a mixed one,
// half are queries by DN, a sixth queries by identity, and a third updates.
const (
	Query         Workload = "query"
	QueryIdentity Workload = "query-identity"
	Update        Workload = "update"
	Batch         Workload = "batch"
	Mixed         Workload = "mixed"
)

var mix = [...]Workload{Query, Query, Query, QueryIdentity, Update, Update}

const batchSize = 100

func (w Workload) request(p Population, c client) error {
	i := rand.IntN(p.Size)
	switch w {
	case Query:
		return c.find(p.query(i))
	case QueryIdentity:
		return c.find(p.queryIdentity(i))
	case Mixed:
		return mix[rand.IntN(len(mix))].request(p, c)
	case Update, Batch:
		now := strconv.FormatInt(time.Now().UnixNano(), 10)
		updates := []ldapwire.Op{p.update(i, now)}
		for w == Batch && len(updates) < batchSize {
			updates = append(updates, p.update(rand.IntN(p.Size), now))
		}
		return c.write(updates)
	}
	return fmt.Errorf("the workload %q is none of %s, %s, %s, %s and %s", w, Query, QueryIdentity, Update, Batch, Mixed)
}

// A Result is the requests of one run, or of several.
type Result struct {
	Elapsed   time.Duration
	Latencies []time.Duration
}

// Add joins another run to r.
func (r *Result) Add(other Result) {
	r.Elapsed, r.Latencies = r.Elapsed+other.Elapsed, append(r.Latencies, other.Latencies...)
}

// Rate returns the requests a second.
func (r Result) Rate() float64 {
	return float64(len(r.Latencies)) / r.Elapsed.Seconds()
}

// Percentile returns the latency that p percent of the requests stayed within.
func (r Result) Percentile(p float64) time.Duration {
	if len(r.Latencies) == 0 {
		return 0
	}
	slices.Sort(r.Latencies)
	return r.Latencies[int(float64(len(r.Latencies)-1)*p/100)]
}

func (r Result) String() string {
	ms := func(p float64) float64 { return r.Percentile(p).Seconds() * 1000 }
	return fmt.Sprintf("%.0f/s, p50 %.2f ms, p99 %.2f ms, p99.9 %.2f ms", r.Rate(), ms(50), ms(99), ms(99.9))
}

// Run drives a workload for a time, or until ctx ends. Each connection sends its
// next request when it has the response to its last. A wrong response is an error.
func (t Target) Run(ctx context.Context, w Workload, duration time.Duration) (Result, error) {
	return t.drive(ctx, duration, func(c client) (bool, error) { return true, w.request(t.Population, c) })
}

// Load adds the population's entries, other than those that exist.
func (t Target) Load(ctx context.Context, progress func(done int)) error {
	c, err := t.connect()
	if err != nil {
		return err
	}
	defer c.close()
	if err := c.write(appendAdds(nil, t.Parents())); err != nil {
		return err
	}
	var next, done atomic.Int64
	_, err = t.drive(ctx, 0, func(c client) (bool, error) {
		var adds []ldapwire.Op
		first := int(next.Add(batchSize)) - batchSize
		end := min(first+batchSize, t.Size)
		for i := first; i < end; i++ {
			adds = appendAdds(adds, t.Subscriber(i))
		}
		if len(adds) == 0 {
			return false, nil
		}
		defer func() { progress(int(done.Add(int64(end - first)))) }()
		return true, c.write(adds)
	})
	if err == nil {
		err = ctx.Err()
	}
	return err
}

func appendAdds(ops []ldapwire.Op, adds []*ldapwire.AddRequest) []ldapwire.Op {
	for _, add := range adds {
		ops = append(ops, add)
	}
	return ops
}

// drive opens every connection, and only then starts the clock. A duration of
// zero sets no limit.
func (t Target) drive(ctx context.Context, duration time.Duration, request func(client) (more bool, err error)) (Result, error) {
	var clients []client
	for range t.Connections {
		c, err := t.connect()
		if err != nil {
			return Result{}, err
		}
		defer c.close()
		clients = append(clients, c)
	}
	latencies := make([][]time.Duration, len(clients))
	group, ctx := errgroup.WithContext(ctx)
	start := time.Now()
	for i, c := range clients {
		group.Go(func() error {
			for sent := time.Now(); ctx.Err() == nil && (duration == 0 || sent.Sub(start) < duration); {
				if more, err := request(c); err != nil || !more {
					return err
				}
				now := time.Now()
				latencies[i], sent = append(latencies[i], now.Sub(sent)), now
			}
			return nil
		})
	}
	err := group.Wait()
	return Result{Elapsed: time.Since(start), Latencies: slices.Concat(latencies...)}, err
}
