package replica

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

var (
	seed   = flag.Uint64("seed", 1, "chooses the writes and the faults")
	rounds = flag.Int("rounds", 1, "how often each fault is made")
)

func TestMain(m *testing.M) { testenv.Main(m) }

// The front end "hss" reads only active subscribers, and not all of them. "narrow" reads
// entries whose parents it may not, and "mirror" reads everything.
const configuration = `udr:
  history: {keep: %s}
  applications:
    hss:
      access:
        - {subtree: "dc=udr", allow: [read, subscribe], filter: "(|(objectClass=domain)(objectClass=organizationalUnit))"}
        - {subtree: "dc=udr", allow: [read, subscribe], filter: "(subscriberStatus=%s)", except_attributes: [authKey, sqn]}
    narrow:
      access:
        - {subtree: "dc=udr", allow: [read, subscribe], filter: "(|(imsi=00101000000000*)(profile=p0))", attributes: [imsi, msisdn, impu, profile, sqn, aliasedObjectName, entryUUID]}
    mirror:
      access:
        - {subtree: "dc=udr", allow: [read, subscribe]}
  front_ends:
    - {id: hss, application: hss, password: secret}
    - {id: narrow, application: narrow, password: secret}
    - {id: mirror, application: mirror, password: secret}
`

// A site is the cores of one store, behind an address whose connections a test can cut.
type site struct {
	t      *testing.T
	config string
	store  []string // the flags that name it
	cores  []*core
	front  *front
}

type core struct {
	*testenv.Process
	soap, ldap string
}

func onBothStores(t *testing.T, test func(*testing.T, *site)) {
	for name, cores := range map[string]int{"embedded": 1, "postgres": 2} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := &site{t: t, config: filepath.Join(t.TempDir(), "udgate.yaml")}
			s.configure("1h", "active")
			s.newStore(cores > 1)
			for range cores {
				s.cores = append(s.cores, &core{soap: testenv.FreeAddr(t), ldap: testenv.FreeAddr(t)})
			}
			s.startAll()
			s.front = startFront(t, s.cores)
			test(t, s)
		})
	}
}

func (s *site) configure(keep, readable string) {
	testenv.Must(s.t, os.WriteFile(s.config, fmt.Appendf(nil, configuration, keep, readable), 0o600))
}

func (s *site) newStore(shared bool) {
	if s.store = []string{"--data", s.t.TempDir()}; shared {
		s.store = append(s.store, "--store", testenv.PostgresURL(s.t))
	}
}

func (s *site) start(c *core) {
	arguments := []string{"udr", "--demo", "--config", s.config, "--listen", c.soap, "--ldap-listen", c.ldap, "--admin-listen="}
	c.Process = testenv.Start(s.t, testenv.Udgate(s.t, append(arguments, s.store...)...))
	c.WaitForPort(s.t, c.ldap)
}

func (s *site) startAll() {
	for _, c := range s.cores {
		s.start(c)
	}
}

func (s *site) killAll() {
	for _, c := range s.cores {
		c.Kill()
	}
}

func (s *site) reload() {
	for _, c := range s.cores {
		c.Signal(s.t, syscall.SIGHUP)
	}
}

func (s *site) run(arguments ...string) {
	if output, err := testenv.Udgate(s.t, append(arguments, s.store...)...).CombinedOutput(); err != nil {
		s.t.Fatalf("udgate %v: %v\n%s", arguments, err, output)
	}
}

// backUp returns what replaces the store with a copy of it as it is now.
func (s *site) backUp() (restore func()) {
	file := filepath.Join(s.t.TempDir(), "udr.backup")
	s.run("backup", file)
	return func() {
		s.killAll()
		s.newStore(len(s.cores) > 1)
		s.run("restore", file)
		s.startAll()
	}
}

func bound(addr, name, password string) (*ldap.Conn, error) {
	conn, err := ldap.DialURL("ldap://" + addr)
	if err != nil {
		return nil, err
	}
	if err := conn.Bind(name, password); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// A front passes each connection on to the next core.
type front struct {
	addr string
	// closed turns new connections away, and short cuts each after a few thousand bytes.
	closed, short atomic.Bool

	mu   sync.Mutex
	open []net.Conn
}

func startFront(t *testing.T, cores []*core) *front {
	listener, random := testenv.Listen(t), rand.New(rand.NewPCG(*seed, 2))
	f := &front{addr: listener.Addr().String()}
	t.Cleanup(f.cut)
	go func() {
		for turn := 0; ; turn++ {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			limit := int64(1 << 40)
			if f.short.Load() {
				limit = 200 + random.Int64N(30_000)
			}
			go f.relay(client, cores[turn%len(cores)].ldap, limit)
		}
	}()
	return f
}

func (f *front) relay(client net.Conn, addr string, limit int64) {
	defer client.Close()
	server, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	defer server.Close()
	f.mu.Lock()
	f.open = append(f.open, client)
	f.mu.Unlock()
	if f.closed.Load() {
		return
	}
	go func() {
		_, _ = io.Copy(server, client)
		server.Close()
	}()
	_, _ = io.CopyN(client, server, limit)
}

func (f *front) cut() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, conn := range f.open {
		conn.Close()
	}
	f.open = nil
}

// away keeps every consumer out while fn runs.
func (f *front) away(fn func()) {
	f.closed.Store(true)
	f.cut()
	fn()
	f.closed.Store(false)
}
