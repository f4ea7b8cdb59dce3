// Package greedy is a front end that does its worst, within the limits, to each
// thing that callers share. A test or a benchmark watches another meanwhile.
package greedy

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// The entries of LDIF.
const (
	// Bulk has BulkEntries below it, which together fill more than the sockets hold.
	Bulk        = "ou=bulk," + testenv.Suffix
	BulkEntries = 1500
	// Large has 4 MiB. Medium has half of one, so a reply stays held after it.
	Large  = "cn=large," + testenv.Suffix
	Medium = "cn=medium," + testenv.Suffix
	Small  = "cn=small," + testenv.Suffix
)

// LDIF returns the entries that the directory must hold.
func LDIF() string {
	var text strings.Builder
	person := func(dn string, size int) {
		rdn, _, _ := strings.Cut(dn, ",")
		fmt.Fprintf(&text, "dn: %s\nobjectClass: person\ncn: %s\nsn: s\ndescription: %s\n\n", dn, rdn[len("cn="):], strings.Repeat("x", size))
	}
	text.WriteString("dn: " + Bulk + "\nobjectClass: organizationalUnit\nou: bulk\n\n")
	for i := range BulkEntries {
		person(fmt.Sprint("cn=", i, ",", Bulk), 16<<10)
	}
	person(Large, 4<<20)
	person(Medium, 512<<10)
	person(Small, 1)
	return text.String()
}

// A FrontEnd works until its test ends, or until Stop.
type FrontEnd struct {
	dt.Client
	// LDAP is the address of the core, if it is the server.
	LDAP string

	t       testing.TB
	ctx     context.Context
	stop    context.CancelFunc
	running *sync.WaitGroup
}

// New returns a front end that posts to url, and does nothing yet.
func New(t testing.TB, url, name, password string) FrontEnd {
	fe := FrontEnd{Client: dt.New(t, url, name, password), t: t, running: new(sync.WaitGroup)}
	fe.HTTP.Transport.(*http.Transport).MaxIdleConnsPerHost = 1024
	fe.ctx, fe.stop = context.WithCancel(context.Background())
	t.Cleanup(fe.Stop)
	return fe
}

// Stop closes all that the front end has open.
func (fe FrontEnd) Stop() {
	fe.stop()
	fe.running.Wait()
	fe.HTTP.CloseIdleConnections()
}

// As returns the same front end with other credentials, or with none.
func (fe FrontEnd) As(name, password string) FrontEnd {
	fe.Client = fe.Client.As(name, password)
	return fe
}

// ReadSlowly posts a body n times at once, and reads each reply at 300 kB/s. It
// returns when the first has been read for a while.
func (fe FrontEnd) ReadSlowly(n int, body string) {
	fe.post(n, body, func(reply io.Reader, underWay func()) {
		for pieces := 1; ; pieces++ {
			if _, err := io.CopyN(io.Discard, reply, 30_000); err != nil {
				underWay()
				return
			}
			if pieces == 10 {
				underWay()
			}
			time.Sleep(100 * time.Millisecond)
		}
	})
}

// Repeat posts a body from n clients, again and again. It returns after two replies.
func (fe FrontEnd) Repeat(n int, body string) {
	var replies atomic.Int32
	fe.post(n, body, func(reply io.Reader, underWay func()) {
		_, _ = io.Copy(io.Discard, reply) // whatever it says
		if replies.Add(1) == 2 {
			underWay()
		}
	})
}

func (fe FrontEnd) post(n int, body string, read func(reply io.Reader, underWay func())) {
	started := make(chan struct{})
	underWay := sync.OnceFunc(func() { close(started) })
	for range n {
		fe.running.Go(func() {
			for fe.ctx.Err() == nil {
				response, err := fe.Send(fe.ctx, strings.NewReader(body))
				if err != nil {
					fe.pause()
					continue
				}
				read(response.Body, underWay)
				_ = response.Body.Close()
				if response.StatusCode == http.StatusServiceUnavailable {
					fe.pause()
				}
			}
		})
	}
	select {
	case <-started:
	case <-time.After(2 * time.Minute):
		fe.t.Fatal("the greedy front end gets no reply")
	}
}

// pause is what Retry-After asks for.
func (fe FrontEnd) pause() {
	select {
	case <-time.After(time.Second):
	case <-fe.ctx.Done():
	}
}

// Stall starts n uploads of a body, and keeps back its last byte. It returns when
// the gateway has read all that it is going to.
func (fe FrontEnd) Stall(n int, body string) {
	message := fe.Message(body)
	fe.Open(n, fe.Addr(), message[:len(message)-1])
}

// Addr returns the gateway's host and port.
func (fe FrontEnd) Addr() string {
	return strings.Split(fe.URL, "/")[2]
}

// Message returns the whole HTTP request that posts a body.
func (fe FrontEnd) Message(body string) string {
	request, err := http.NewRequest(http.MethodPost, fe.URL, strings.NewReader(body))
	testenv.Must(fe.t, err)
	if fe.Name != "" {
		request.SetBasicAuth(fe.Name, fe.Password)
	}
	var message strings.Builder
	testenv.Must(fe.t, request.Write(&message))
	return message.String()
}

// Open makes n connections to addr, sends text on each, and leaves them open.
func (fe FrontEnd) Open(n int, addr, text string) {
	const piece = 1 << 20
	var writers sync.WaitGroup
	for range n {
		conn := fe.dial(addr)
		writers.Go(func() {
			for rest, err := text, error(nil); rest != "" && err == nil; rest = rest[min(piece, len(rest)):] {
				_ = conn.SetWriteDeadline(time.Now().Add(time.Second)) // which ends an upload that is held back
				_, err = io.WriteString(conn, rest[:min(piece, len(rest))])
			}
		})
	}
	writers.Wait()
}

func (fe FrontEnd) dial(addr string) net.Conn {
	conn, err := net.Dial("tcp", addr)
	testenv.Must(fe.t, err)
	fe.running.Add(1)
	context.AfterFunc(fe.ctx, func() {
		defer fe.running.Done()
		_ = conn.Close()
	})
	return conn
}
