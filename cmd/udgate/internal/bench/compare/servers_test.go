package compare

import (
	"bufio"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

var (
	subscribers = flag.Int("subscribers", 100_000, "the size of the directory; the large one has ten times as many")
	rounds      = flag.Int("rounds", 5, "how often each side of a comparison runs")
	roundTime   = flag.Duration("round", 2*time.Second, "how long each run lasts")
	profiles    = flag.String("admin-listen", "", "the --admin-listen of the udgate that is started first, for profiles")
)

const connections = 32

func TestMain(m *testing.M) {
	testenv.Main(m)
}

func population(size int) bench.Population {
	return bench.Population{Suffix: testenv.Suffix, Size: size}
}

func writeLDIF(b *testing.B, p bench.Population) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "subscribers.ldif"))
	testenv.Must(b, err)
	buffered := bufio.NewWriter(file)
	out := ldif.NewWriter(buffered)
	testenv.Must(b, out.WriteEntry(p.Parent().DN, p.Parent().Attributes))
	for i := range p.Size {
		entry := p.Subscriber(i)
		testenv.Must(b, out.WriteEntry(entry.DN, entry.Attributes))
	}
	testenv.Must(b, buffered.Flush())
	testenv.Must(b, file.Close())
	return file.Name()
}

// A server is a process that holds or fronts a population.
type server struct {
	pid        int
	soap, ldap string
	population bench.Population
	stop       func()
}

func (s server) at(url string) bench.Target {
	return bench.Target{URL: url, Name: testenv.AdminDN, Password: testenv.AdminPassword, Population: s.population, Connections: connections}
}

// startSlapd has mdb with its default of a sync for each write.
func startSlapd(b *testing.B, p bench.Population) server {
	entries, err := os.ReadFile(writeLDIF(b, p))
	testenv.Must(b, err)
	slapd := testenv.StartSlapd(b, testenv.SlapdOptions{
		Global:   "loglevel 0",
		Database: "index objectClass," + bench.IdentityAttribute + " eq",
		LDIF:     string(entries),
	})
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
	config := "udr:\n  subscriber_classes: [inetOrgPerson]\n  unique_attributes: [" + bench.IdentityAttribute + "]\n" + more
	arguments = append(arguments, "--data", b.TempDir(), "--config", testenv.File(b, "udgate.yaml", config))
	if output, err := testenv.Udgate(b, append([]string{"import", file}, arguments...)...).CombinedOutput(); err != nil {
		b.Fatalf("import: %v\n%s", err, output)
	}
	ldap := testenv.FreeAddr(b)
	s := startUdgate(b, p, append([]string{"serve", "--ldap-listen", ldap}, arguments...)...)
	s.ldap = "ldap://" + ldap
	return s
}

// cpu returns the time that the process has run for, in user and kernel mode.
func (s server) cpu(b *testing.B) time.Duration {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", s.pid))
	testenv.Must(b, err)
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')'):]))
	user, _ := strconv.Atoi(fields[12])
	system, _ := strconv.Atoi(fields[13])
	return time.Duration(user+system) * 10 * time.Millisecond
}
