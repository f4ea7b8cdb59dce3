//go:build linux

package soak

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A resource is something that a process could leak.
type resource struct {
	name string
	read func(*node) float64
	// slack is the growth that the swings of the load explain.
	slack float64
}

var (
	goroutines  = resource{"goroutines", func(n *node) float64 { return n.metric("go_goroutines") }, 40}
	descriptors = resource{"descriptors", (*node).descriptors, 20}
	heap        = resource{"MiB of heap goal", func(n *node) float64 { return n.metric("go_memstats_next_gc_bytes") / (1 << 20) }, 12}
	resident    = resource{"MiB resident", func(n *node) float64 { return n.metric("process_resident_memory_bytes") / (1 << 20) }, 16}

	resources = []resource{goroutines, descriptors, heap, resident}
)

func (n *node) metric(name string) float64 {
	response, err := n.http.Get("http://" + n.adminAddr + "/metrics")
	testenv.Must(n.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	testenv.Must(n.t, err)
	_, rest, _ := strings.Cut(string(text), "\n"+name+" ")
	line, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(line, 64)
	if err != nil || response.StatusCode != http.StatusOK {
		n.t.Fatalf("/metrics has no %s", name)
	}
	return value
}

func (n *node) descriptors() float64 {
	open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", n.Pid()))
	testenv.Must(n.t, err)
	return float64(len(open))
}

// usage has the samples of one process, by resource.
type usage map[string][]float64

func (u usage) sample(n *node) {
	for _, r := range resources {
		u[r.name] = append(u[r.name], r.read(n))
	}
}

// quarters returns the median of each quarter of the run.
func (u usage) quarters(r resource) (medians [4]float64) {
	samples := u[r.name]
	for i := range medians {
		part := slices.Sorted(slices.Values(samples[i*len(samples)/4 : (i+1)*len(samples)/4]))
		medians[i] = part[len(part)/2]
	}
	return medians
}

// requireFlat holds the last quarter to the second. In the first, caches fill.
func (u usage) requireFlat(n *node) {
	for _, r := range resources {
		q := u.quarters(r)
		n.t.Logf("udgate %s, %s by quarter: %.0f", n.command, r.name, q)
		if q[3] > q[1]+r.slack {
			n.t.Errorf("udgate %s grew by more than %.0f %s", n.command, r.slack, r.name)
		}
	}
}
