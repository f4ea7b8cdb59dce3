package compare

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A frontEnd takes Notify, and times each from the value that an update wrote:
// the moment at which it was sent.
type frontEnd struct {
	mu     sync.Mutex
	delays bench.Result
}

func (f *frontEnd) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	_, after, _ := strings.Cut(string(body), "afterValue>")
	after, _, _ = strings.Cut(after, "<")
	if sent, err := time.ParseDuration(after + "ns"); err == nil {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.delays.Latencies = append(f.delays.Latencies, time.Since(time.Unix(0, int64(sent))))
	}
}

func (f *frontEnd) count() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.delays.Latencies)
}

// drain waits until no more come, and returns the delays since it was last called.
func (f *frontEnd) drain(b *testing.B) (delays bench.Result) {
	for before := -1; f.count() != before; time.Sleep(time.Second) {
		before = f.count()
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if delays, f.delays = f.delays, delays; len(delays.Latencies) == 0 {
		b.Fatal("no update was notified")
	}
	return delays
}

func subscribeToEach(b *testing.B, s server) {
	client := dsmltest.New(b, s.soap, "admin", testenv.AdminPassword)
	for first := 0; first < s.population.Size; first += 100 {
		var requested strings.Builder
		for i := first; i < min(first+100, s.population.Size); i++ {
			fmt.Fprintf(&requested, `<requestedData DN="%s"><notificationCondition>modify</notificationCondition></requestedData>`, s.population.DN(i))
		}
		client.Post(dsmltest.Envelope(`<CorrelationHeader xmlns="urn:headerblock"><msgId>1</msgId></CorrelationHeader>`,
			`<subscription xmlns="http://www.3gpp.org/udc/subscription"><frontEndID>admin</frontEndID>`+requested.String()+`</subscription>`)).Want(b, 200)
	}
}

func BenchmarkNotify(b *testing.B) {
	fe := &frontEnd{}
	listener := httptest.NewServer(fe)
	defer listener.Close()
	subscribed, plain := startServe(b, population(*subscribers), "  admin_notify_url: "+listener.URL), startServe(b, population(*subscribers), "")
	subscribeToEach(b, subscribed)

	heading("Updates with a subscription on every subscriber")
	updates := 0
	with := &side{name: "SOAP, each update notified", target: subscribed.at(subscribed.soap), watched: []server{subscribed}}
	// A run lasts until its last notification is in, so that a backlog counts.
	with.settle = func(run bench.Result) {
		updates += len(run.Latencies)
		testenv.Eventually(b, "every update is notified", func() bool { return fe.count() >= updates })
	}
	without := &side{name: "SOAP, no subscriptions", target: plain.at(plain.soap), watched: []server{plain}}
	interleave(b, bench.Update, with, without)
	atLeast(0.7, with, without)
	fmt.Printf("          from sending an update to its Notify: p50 %v, p99 %v\n",
		fe.delays.Percentile(50).Round(100*time.Microsecond), fe.delays.Percentile(99).Round(100*time.Microsecond))
}
