package compare

import (
	"fmt"
	"os/exec"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// timeSearch runs a client that must print marker once for each subscriber.
func timeSearch(b *testing.B, want int, marker string, command ...string) time.Duration {
	found := testenv.NewCounter(marker)
	cmd := exec.Command(testenv.Program(b, command[0]), command[1:]...)
	cmd.Stdout = found
	start := time.Now()
	testenv.Must(b, cmd.Run())
	if found.Count != want {
		b.Fatalf("%s returned %d entries of %d", command[0], found.Count, want)
	}
	return time.Since(start)
}

func BenchmarkLargeSearch(b *testing.B) {
	for _, size := range []int{*subscribers, 10 * *subscribers} {
		slapd := startSlapd(b, people(size))
		gateway, base := startGateway(b, slapd), slapd.population.Base()
		var own, other time.Duration
		for range *rounds {
			own += timeSearch(b, size, "</searchResultEntry>", "curl", "--silent", "--fail", "--user", testenv.AdminDN+":"+testenv.AdminPassword,
				"--data", dsmltest.Envelope("", dsmltest.Batch("", dsmltest.Search(base, "singleLevel", dsmltest.Any))), gateway.soap)
			other += timeSearch(b, size, "dn: uid=", "ldapsearch", "-x", "-LLL", "-H", slapd.ldap, "-D", testenv.AdminDN, "-w", testenv.AdminPassword, "-b", base, "-s", "one")
		}
		heading("One search that returns %d entries", size)
		n := time.Duration(*rounds)
		fmt.Printf("    curl, gateway, slapd: %v; ldapsearch, slapd: %v\n", (own / n).Round(time.Millisecond), (other / n).Round(time.Millisecond))
		atMost("time", own.Seconds()/other.Seconds(), 1.25, "x")
		atMost("the gateway's peak memory", testenv.PeakMiB(b, gateway.pid), 64, " MiB")
		gateway.stop()
		slapd.stop()
	}
}
