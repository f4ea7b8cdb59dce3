package soak

import (
	"flag"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

var (
	full = flag.Bool("full", false, "run each test at its full size")
	seed = flag.Uint64("seed", 1, "chooses the faults and their moments")
)

func TestMain(m *testing.M) { testenv.Main(m) }

func size[T any](quick, whole T) T {
	if *full {
		return whole
	}
	return quick
}

func random(stream int) *rand.Rand { return rand.New(rand.NewPCG(*seed, uint64(stream))) }

// node is a udgate server on addresses that last across restarts.
type node struct {
	*testenv.Process
	client
	t                     *testing.T
	command, config       string
	soap, ldap, adminAddr string
}

func newNode(t *testing.T, command string) *node {
	n := &node{t: t, command: command, soap: testenv.FreeAddr(t), ldap: testenv.FreeAddr(t), adminAddr: testenv.FreeAddr(t)}
	n.client = newClient(t, "http://"+n.soap)
	t.Cleanup(func() {
		if t.Failed() && n.Process != nil {
			output := n.Output()
			t.Logf("udgate %s ended its log with:\n%s", command, output[max(0, len(output)-3000):])
		}
	})
	return n
}

func (n *node) configure(settings string) *node {
	n.config = testenv.File(n.t, "udgate.yaml", "listen: "+n.soap+"\nldap_listen: "+n.ldap+"\nadmin_listen: "+n.adminAddr+"\n"+settings)
	return n
}

// coreSettings has a cache so small that tables are flushed and compacted all the time.
func coreSettings(data, notifyURL string) string {
	return "demo: true\ndata: " + data + "\nudr: {cache_size: 4MiB, admin_notify_url: '" + notifyURL + "'}\n"
}

func (n *node) start() {
	n.http.CloseIdleConnections()
	n.Process = testenv.Start(n.t, testenv.Udgate(n.t, n.command, "--config", n.config))
}

// serves waits until the process serves or has ended, and tells which.
func (n *node) serves() bool {
	testenv.Eventually(n.t, "udgate serves or ends", func() bool { return n.Exited() || strings.Contains(n.Output(), `"serving"`) })
	return !n.Exited()
}

func (n *node) run() {
	n.t.Helper()
	if n.start(); !n.serves() {
		n.t.Fatal("udgate did not start")
	}
}

var goTrace = regexp.MustCompile(`(?m)^(panic:|fatal error:|goroutine \d+)`)

func (n *node) requireNoPanic() {
	n.t.Helper()
	if at := goTrace.FindStringIndex(n.Output()); at != nil {
		n.t.Fatalf("udgate %s crashed:\n%.3000s", n.command, n.Output()[at[0]:])
	}
}

func (n *node) verify() {
	n.t.Helper()
	if output, err := testenv.Udgate(n.t, "verify", "--config", n.config).CombinedOutput(); err != nil {
		n.t.Fatalf("udgate verify: %v\n%s", err, output)
	}
}
