package compare

import (
	"bufio"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/schemas"
)

var (
	subscribers = flag.Int("subscribers", 100_000, "the size of the directory; the large one has ten times as many")
	rounds      = flag.Int("rounds", 5, "how often each side of a comparison runs")
	roundTime   = flag.Duration("round", 2*time.Second, "how long each run lasts")
	profiles    = flag.String("admin-listen", "", "the --admin-listen of the udgate that is started first, for profiles")
)

const connections = 32

func TestMain(m *testing.M) {
	if addr := os.Getenv(idleHandlerVariable); addr != "" {
		serveIdly(addr)
	}
	defer runtime.KeepAlive(make([]byte, 64<<20)) // the heap that `udgate bench` gives its clients
	testenv.Main(m)
}

// population has the example's subscribers of seven entries.
func population(size int) bench.Population {
	return bench.Population{Suffix: testenv.Suffix, Size: size, Example: true}
}

// people has subscribers of one entry.
func people(size int) bench.Population { return bench.Population{Suffix: testenv.Suffix, Size: size} }

func writeLDIF(b *testing.B, p bench.Population) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "subscribers.ldif"))
	testenv.Must(b, err)
	buffered := bufio.NewWriter(file)
	out := ldif.NewWriter(buffered)
	write := func(entries []*ldapwire.AddRequest) {
		for _, e := range entries {
			testenv.Must(b, out.WriteEntry(e.DN, e.Attributes))
		}
	}
	write(p.Parents())
	for i := range p.Size {
		write(p.Subscriber(i))
	}
	testenv.Must(b, buffered.Flush())
	testenv.Must(b, file.Close())
	return file.Name()
}

// A server is a process that holds or fronts a population.
type server struct {
	pid        int
	soap, ldap string
	data       string // the --data of a server that has imported its population
	population bench.Population
	stop       func()
}

func (s server) at(url string) bench.Target {
	return bench.Target{URL: url, Name: testenv.AdminDN, Password: testenv.AdminPassword, Population: s.population, Connections: connections}
}

// slapdFor has mdb with its default of a sync for each write, and the indexes that udgate is
// given. slapd needs one of objectClass to use any other.
func slapdFor(p bench.Population) testenv.SlapdOptions {
	options := testenv.SlapdOptions{Global: "loglevel 0", Database: "index objectClass," + bench.IdentityAttribute + " eq"}
	if p.Example {
		options.Schema, options.Database = schemas.SubscriberSchema, "index objectClass,imsi,msisdn,iccid,impi,impu eq"
	}
	return options
}

func startSlapd(b *testing.B, p bench.Population) server {
	options := slapdFor(p)
	options.File = writeLDIF(b, p)
	slapd := testenv.StartSlapd(b, options)
	return server{pid: slapd.Pid(), ldap: slapd.URL, population: p, stop: slapd.Kill}
}

func startUdgate(b *testing.B, p bench.Population, arguments ...string) server {
	listen := testenv.FreeAddr(b)
	if *profiles != "" && !testenv.Accepts(*profiles) {
		arguments = append(arguments, "--admin-listen", *profiles)
	}
	process := testenv.Start(b, testenv.Udgate(b, append(arguments, "--listen", listen)...))
	process.WaitForPort(b, listen)
	return server{pid: process.Pid(), soap: "http://" + listen + "/ud", population: p, stop: process.Kill}
}

func startGateway(b *testing.B, upstream server) server {
	return startUdgate(b, upstream.population, "gateway", "--upstream", upstream.ldap)
}

// startServe imports the population, and runs "udgate serve". more adds keys to
// the section "udr".
func startServe(b *testing.B, p bench.Population, more string, arguments ...string) server {
	return startImported(b, p, writeLDIF(b, p), more, arguments...)
}

// startImported is startServe with a file of its own.
func startImported(b *testing.B, p bench.Population, file, more string, arguments ...string) server {
	data := b.TempDir()
	arguments = slices.Concat(arguments, modelOf(b, p, more), []string{"--data", data})
	run(b, testenv.Udgate(b, append([]string{"import", file}, arguments...)...))
	s := serveStore(b, p, arguments...)
	s.data = data
	return s
}

// modelOf returns the flags that suit p. more adds keys to the section "udr".
func modelOf(b *testing.B, p bench.Population, more string) []string {
	if p.Example {
		return testenv.ExampleModel(b, more)
	}
	return []string{"--config", testenv.File(b, "udgate.yaml", "udr:\n  subscriber_classes: [inetOrgPerson]\n  unique_attributes: ["+bench.IdentityAttribute+"]\n"+more)}
}

func serveStore(b *testing.B, p bench.Population, arguments ...string) server {
	ldap := testenv.FreeAddr(b)
	s := startUdgate(b, p, append([]string{"serve", "--ldap-listen", ldap}, arguments...)...)
	s.ldap = "ldap://" + ldap
	return s
}

// A cost is what a command has taken.
type cost struct {
	time.Duration
	peakMiB float64
}

func (c cost) String() string { return fmt.Sprintf("%.1f s, %.0f MiB", c.Seconds(), c.peakMiB) }

// run fails unless the command succeeds. It first writes out what earlier ones have left in the
// system's cache, for which this one's syncs would wait.
func run(b *testing.B, cmd *exec.Cmd) (c cost) {
	syscall.Sync()
	start, process := time.Now(), testenv.Start(b, cmd)
	for !process.Exited() { // the peak in its rusage would count this process's own memory
		if peak, err := testenv.ReadPeakMiB(process.Pid()); err == nil {
			c.peakMiB = peak
		}
		time.Sleep(20 * time.Millisecond)
	}
	if c.Duration = time.Since(start); process.Wait(b) != 0 {
		output := process.Output()
		b.Fatalf("%v has failed:\n%s", cmd.Args, output[max(0, len(output)-2000):])
	}
	return c
}
