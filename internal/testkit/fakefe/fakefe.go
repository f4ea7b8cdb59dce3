// Package fakefe is a front end for tests: it keeps each Notify that it accepts,
// and can be made to refuse, to stall, or to go away.
package fakefe

import (
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// Notify is one request.
type Notify struct {
	MsgID   int64
	Objects annexa.Notification
	Header  http.Header
	Raw     []byte
}

// FrontEnd listens on loopback until its test ends. By then all that it has
// accepted must pass the Annex A schema under xmllint.
type FrontEnd struct {
	URL string

	t    testing.TB
	addr string
	stop func()

	mu       sync.Mutex
	status   func(Notify) int
	accepted []Notify
	taken    int
}

// Start returns a front end that accepts everything.
func Start(t testing.TB) *FrontEnd {
	f := &FrontEnd{t: t, addr: testenv.FreeAddr(t)}
	f.URL = "http://" + f.addr + "/"
	f.Up()
	t.Cleanup(func() {
		f.Down()
		f.validate()
	})
	return f
}

// Up listens again after Down.
func (f *FrontEnd) Up() {
	listener, err := net.Listen("tcp", f.addr)
	if err != nil {
		f.t.Fatal(err)
	}
	server := &http.Server{Handler: f}
	f.stop = func() { _, _ = server.Close(), listener.Close() } // Serve may not have begun
	go func() { _ = server.Serve(listener) }()
}

// Down closes the port and every connection.
func (f *FrontEnd) Down() { f.stop() }

// Answer has status decide on each request, or with nil accepts them all.
func (f *FrontEnd) Answer(status func(Notify) int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.status = status
}

// Take returns what has been accepted since it was last called.
func (f *FrontEnd) Take() []Notify {
	f.mu.Lock()
	defer f.mu.Unlock()
	fresh := slices.Clone(f.accepted[f.taken:])
	f.taken = len(f.accepted)
	return fresh
}

func (f *FrontEnd) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	raw, err := io.ReadAll(r.Body)
	if err != nil {
		panic(http.ErrAbortHandler) // the sender has gone
	}
	received, fault := annexa.Read(string(raw), r.Header.Get("Content-Type"), annexa.ReadNotification)
	msgID, _ := received.Correlation.IDs()
	n := Notify{Objects: received.Body, Header: r.Header, Raw: raw}
	if n.MsgID, err = strconv.ParseInt(msgID, 10, 64); fault != nil || err != nil {
		f.t.Errorf("a bad Notify: %v, %v\n%s", fault, err, raw)
	}
	received.Answer(w, f.decide(n), nil)
}

func (f *FrontEnd) decide(n Notify) int {
	f.mu.Lock()
	status := f.status
	f.mu.Unlock()
	if status != nil {
		if code := status(n); code != http.StatusOK {
			return code
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.accepted = append(f.accepted, n)
	return http.StatusOK
}

func (f *FrontEnd) validate() {
	const perRun = 2000 // files on one command line
	f.mu.Lock()
	defer f.mu.Unlock()
	for some := range slices.Chunk(f.accepted, perRun) {
		var documents [][]byte
		for _, n := range some {
			documents = append(documents, n.Raw)
		}
		testenv.RequireValid(f.t, documents...)
	}
}
