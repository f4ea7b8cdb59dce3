package soak

import (
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// proxy stands between the gateway and the core, as a bad network would.
type proxy struct {
	addr string

	mu    sync.Mutex
	links map[*link]bool
}

// link is one connection through the proxy.
type link struct {
	near, far *net.TCPConn
	flowing   sync.RWMutex // held during a stall
}

func startProxy(t *testing.T, upstream string) *proxy {
	listener := testenv.Listen(t)
	p := &proxy{addr: listener.Addr().String(), links: map[*link]bool{}}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(conn, upstream)
		}
	}()
	return p
}

func (p *proxy) serve(near net.Conn, upstream string) {
	defer near.Close()
	far, err := net.Dial("tcp", upstream)
	if err != nil {
		return
	}
	defer far.Close()
	l := &link{near: near.(*net.TCPConn), far: far.(*net.TCPConn)}
	p.mu.Lock()
	p.links[l] = true
	p.mu.Unlock()

	ended := make(chan struct{}, 2)
	go l.carry(far, near, ended)
	go l.carry(near, far, ended)
	<-ended

	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.links, l)
}

func (l *link) carry(to io.Writer, from io.Reader, ended chan<- struct{}) {
	buffer := make([]byte, 32<<10)
	for err := error(nil); err == nil; {
		var n int
		if n, err = from.Read(buffer); err == nil {
			l.flowing.RLock()
			_, err = to.Write(buffer[:n])
			l.flowing.RUnlock()
		}
	}
	ended <- struct{}{}
}

// each calls fn for every connection that is open.
func (p *proxy) each(fn func(*link)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for l := range p.links {
		fn(l)
	}
}

// reset sends both ends an RST.
func (l *link) reset() {
	for _, conn := range []*net.TCPConn{l.near, l.far} {
		_, _ = conn.SetLinger(0), conn.Close() // it may have closed already
	}
}

// stall holds back what is sent either way, and delivers it late.
func (l *link) stall(d time.Duration) {
	go func() {
		l.flowing.Lock()
		defer l.flowing.Unlock()
		time.Sleep(d)
	}()
}
