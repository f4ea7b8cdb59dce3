package postgres

import (
	"errors"
	"io"
	"net"
	neturl "net/url"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/storetest"
)

// cable carries connections to a server. While it is locked nothing passes, and
// neither side is told.
type cable struct{ sync.RWMutex }

// lay returns url with the cable in place of its host.
func (c *cable) lay(t *testing.T, url string) string {
	u, err := neturl.Parse(url)
	testenv.Must(t, err)
	listener, server := testenv.Listen(t), u.Host
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			if far, err := net.Dial("tcp", server); err == nil {
				go c.carry(near, far)
				go c.carry(far, near)
			}
		}
	}()
	u.Host = listener.Addr().String()
	return u.String()
}

func (c *cable) carry(from io.Reader, to io.WriteCloser) {
	defer to.Close()
	for buffer := make([]byte, 4096); ; {
		n, err := from.Read(buffer)
		c.RLock()
		_, _ = to.Write(buffer[:n]) // the other direction notices the end
		c.RUnlock()
		if err != nil {
			return
		}
	}
}

func TestSilentDatabaseFailsCallsAndLeavesASentCommitUnknown(t *testing.T) {
	t.Parallel()
	var c cable
	s := open(t, c.lay(t, testenv.PostgresURL(t)))
	update := func(then func()) error {
		return s.Update(t.Context(), func(w store.Writer) error {
			_, err := w.Get("a,")
			then()
			return errors.Join(err, w.Put(storetest.Entry("a,", "")))
		})
	}
	pool := s.link.connections.pool
	testenv.Eventually(t, "the pool is full", func() bool { return pool.Stat().IdleConns() >= keptConnections })
	testenv.Must(t, update(func() {})) // so that the commit is prepared, on the connection that is taken next
	read := make(chan error)
	committed := update(func() {
		c.Lock()
		go func() {
			for pool.Stat().AcquiredConns() == 0 {
				time.Sleep(time.Millisecond)
			}
			_, err := get(s, "a,")
			read <- err
		}()
	})
	viewed, pinged := <-read, s.Ping(t.Context())
	c.Unlock()
	wantError(t, "commit", committed, store.ErrOutcomeUnknown)
	wantError(t, "view", viewed, store.ErrUnavailable)
	wantError(t, "ping", pinged, store.ErrUnavailable)
	awaitReady(t, s)
}
