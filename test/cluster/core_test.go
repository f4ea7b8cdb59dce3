package cluster

import (
	"flag"
	"net/http"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

var seed = flag.Uint64("seed", 1, "chooses the operations, and the cores that are killed")

func TestMain(m *testing.M) { testenv.Main(m) }

// core is a `udgate udr --demo` on addresses that last across restarts.
type core struct {
	*testenv.Process
	soap, ldap string
	arguments  []string
}

// startCores starts n cores at once, and waits until all are ready.
func startCores(t testing.TB, n int, arguments ...string) (cores []*core) {
	t.Helper()
	for range n {
		c := &core{soap: testenv.FreeAddr(t), ldap: testenv.FreeAddr(t)}
		c.arguments = append([]string{"udr", "--demo", "--data", t.TempDir(), "--listen", c.soap, "--ldap-listen", c.ldap, "--admin-listen="}, arguments...)
		c.start(t)
		cores = append(cores, c)
	}
	for _, c := range cores {
		c.awaitReady(t)
	}
	return cores
}

func (c *core) start(t testing.TB) {
	t.Helper()
	process := testenv.Start(t, testenv.Udgate(t, c.arguments...))
	c.Process = process
	t.Cleanup(func() {
		if strings.Contains(process.Output(), testenv.PostgresPassword) {
			t.Error("the database's password is in the log")
		}
		if t.Failed() {
			t.Logf("the core on %s printed:\n%.4000s", c.ldap, process.Output())
		}
	})
}

func (c *core) awaitReady(t testing.TB) {
	t.Helper()
	c.WaitForPort(t, c.soap)
	testenv.Eventually(t, "the core is ready", func() bool { return c.status(t, "/readyz") == http.StatusOK })
}

func (c *core) status(t testing.TB, path string) int {
	t.Helper()
	response, err := http.Get("http://" + c.soap + path)
	testenv.Must(t, err)
	testenv.Must(t, response.Body.Close())
	return response.StatusCode
}
