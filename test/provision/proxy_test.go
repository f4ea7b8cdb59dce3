package provision

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"sync"
)

// A passing is one request on its way from a command to the gateway.
type passing struct {
	body     string
	isUpdate bool
	// updates counts those so far, this one included.
	updates int
	// lose drops the request, and loseReply only its reply.
	lose, loseReply bool
}

var update = regexp.MustCompile(`<(add|modify|del|modDN)Request`)

// through returns the site as reached through a proxy, which shows each request to meddle.
func (s site) through(meddle func(*passing)) *site {
	var mu sync.Mutex
	gateway, updates := s.url, 0
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		mu.Lock()
		p := &passing{body: string(body), isUpdate: update.Match(body)}
		if p.isUpdate {
			updates++
		}
		p.updates = updates
		meddle(p)
		mu.Unlock()
		if p.lose {
			panic(http.ErrAbortHandler)
		}
		onward, _ := http.NewRequest(http.MethodPost, gateway, bytes.NewReader([]byte(p.body)))
		onward.Header = http.Header{"Authorization": r.Header["Authorization"], "Content-Type": r.Header["Content-Type"]}
		response, err := http.DefaultClient.Do(onward)
		if err != nil {
			panic(http.ErrAbortHandler)
		}
		defer response.Body.Close()
		if p.loseReply {
			panic(http.ErrAbortHandler)
		}
		w.WriteHeader(response.StatusCode)
		_, _ = io.Copy(w, response.Body)
	}))
	s.t.Cleanup(proxy.Close)
	s.url = proxy.URL
	return &s
}

// racing has another party act between a command's read and its nth update.
func (s *site) racing(nth int, other func()) *site {
	return s.through(func(p *passing) {
		if p.isUpdate && p.updates == nth {
			other()
		}
	})
}
