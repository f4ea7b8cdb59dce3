package quota

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/udgate/udgate/internal/activity"
)

// Callers choose their own names, so these bound the label that shows them.
const (
	mostShown   = 10  // callers of one resource in one scrape
	mostNames   = 256 // callers that are ever shown
	longestName = 128
)

// The labels that stand for several callers, or for one that has no name.
const (
	labelOther           = "(other)"
	labelUnauthenticated = "(unauthenticated)"
	labelAnonymous       = "(anonymous)"
)

// Metrics returns a collector of PREFIX_share_used, PREFIX_share_limit and
// PREFIX_share_waiting, which show who is using what.
func Metrics(prefix string, sources ...func() Usage) prometheus.Collector {
	m := &metrics{prefix: prefix, sources: sources, named: map[string]bool{}}
	return prometheus.CollectorFunc(m.collect)
}

type metrics struct {
	prefix  string
	sources []func() Usage

	mu    sync.Mutex
	named map[string]bool
}

func (m *metrics) collect(out chan<- prometheus.Metric) {
	for _, source := range m.sources {
		u := source()
		out <- activity.Gauge(m.prefix+"_share_limit", "The most of a shared resource that one caller can use.", float64(u.Limit), "resource", u.Resource)
		out <- activity.Gauge(m.prefix+"_share_waiting", "Requests that wait for a shared resource.", float64(u.Waiting), "resource", u.Resource)
		for label, held := range m.byLabel(u.Held) {
			out <- activity.Gauge(m.prefix+"_share_used", "What a caller is using of a shared resource.", float64(held), "resource", u.Resource, "caller", label)
		}
	}
}

// byLabel names the callers that hold most, and adds up the rest.
func (m *metrics) byLabel(held map[string]int) map[string]int {
	m.mu.Lock()
	defer m.mu.Unlock()
	largestFirst := func(x, y string) int { return cmp.Or(held[y]-held[x], strings.Compare(x, y)) }
	sums, shown := map[string]int{labelOther: 0}, 0
	for _, caller := range slices.SortedFunc(maps.Keys(held), largestFirst) {
		label := strings.ToValidUTF8(caller[:min(len(caller), longestName)], "?")
		switch {
		case isUnauthenticated(caller):
			label = labelUnauthenticated
		case caller == "":
			label = labelAnonymous
		case shown < mostShown && (m.named[label] || len(m.named) < mostNames):
			m.named[strings.Clone(label)] = true
			shown++
		default:
			label = labelOther
		}
		sums[label] += held[caller]
	}
	return sums
}
