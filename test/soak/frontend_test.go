package soak

import (
	"net/http"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/testkit/fakefe"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// frontEnd takes Notify, and fails the test if a sequence number is skipped.
type frontEnd struct {
	t   *testing.T
	url string

	mu       sync.Mutex
	highest  map[string]int
	repeated int
}

func startFrontEnd(t *testing.T) *frontEnd {
	f := &frontEnd{t: t, highest: map[string]int{}}
	receiver := fakefe.Start(t)
	receiver.Answer(f.take)
	f.url = receiver.URL
	return f
}

func (f *frontEnd) take(n fakefe.Notify) (status int) {
	for _, object := range n.Objects {
		for _, a := range object.Attributes {
			if a.Name == "sqn" {
				f.note(object.DN, slices.Concat(a.After, a.Current)[0])
			}
		}
	}
	return http.StatusOK
}

func (f *frontEnd) note(dn, value string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	sqn, _ := strconv.Atoi(value)
	if sqn > f.highest[dn]+1 {
		f.t.Errorf("%s was notified of %d after %d", dn, sqn, f.highest[dn])
	}
	if sqn <= f.highest[dn] {
		f.repeated++
	}
	f.highest[dn] = max(f.highest[dn], sqn)
}

// await waits to be told of every step, and returns how many came again.
func (f *frontEnd) await(all []*subscriber) (repeated int) {
	f.t.Helper()
	testenv.Eventually(f.t, "every step is notified, and no other", func() bool {
		f.mu.Lock()
		defer f.mu.Unlock()
		repeated = f.repeated
		return !slices.ContainsFunc(all, func(s *subscriber) bool { return f.highest[s.profile("auth")] != s.done })
	})
	return repeated
}
