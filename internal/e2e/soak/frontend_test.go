package soak

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testenv"
)

// frontEnd takes Notify, and fails the test if a sequence number is skipped. It
// keeps only the highest of each entry, so it can listen for any length of time.
type frontEnd struct {
	t   *testing.T
	url string

	mu       sync.Mutex
	highest  map[string]int
	repeated int
}

func startFrontEnd(t *testing.T) *frontEnd {
	f := &frontEnd{t: t, highest: map[string]int{}}
	server := httptest.NewServer(f)
	t.Cleanup(server.Close)
	f.url = server.URL
	return f
}

func (f *frontEnd) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		panic(http.ErrAbortHandler) // the sender was killed
	}
	received, fault := annexa.Read(string(body), r.Header.Get("Content-Type"), annexa.ReadNotification)
	if fault != nil {
		f.t.Errorf("a bad Notify: %v\n%s", fault, body)
	}
	for _, object := range received.Body {
		for _, a := range object.Attributes {
			if a.Name == "sqn" {
				f.note(object.DN, slices.Concat(a.After, a.Current)[0])
			}
		}
	}
	received.Answer(w, http.StatusOK, nil)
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
