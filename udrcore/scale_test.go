package udrcore_test

import (
	"bufio"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

var manySubscribers = flag.Int("subscribers", 100_000, "the size of the larger directory in BenchmarkLookupAtScale")

const fewSubscribers = 10_000

const subscriberRecords = `dn: imsi=001019%09[1]d,ou=subscribers,dc=udr
objectClass: udrSubscriber
msisdn: 99%09[1]d
subscriberStatus: active

dn: profile=auth,imsi=001019%09[1]d,ou=subscribers,dc=udr
objectClass: udrAuthData
sqn: %[1]d

dn: msisdn=99%09[1]d,ou=identities,dc=udr
objectClass: alias
objectClass: udrIdentity
aliasedObjectName: imsi=001019%09[1]d,ou=subscribers,dc=udr

`

func withSubscribers(b *testing.B, n int) *client {
	path := filepath.Join(b.TempDir(), "seed.ldif")
	f, err := os.Create(path)
	testenv.Must(b, err)
	defer f.Close()
	seed := bufio.NewWriter(f)
	for i := range n {
		fmt.Fprintf(seed, subscriberRecords, i)
	}
	testenv.Must(b, seed.Flush())
	return serve(b, udrcore.Config{Demo: true, SeedFiles: []string{path}}).admin()
}

// BenchmarkLookupAtScale looks up random subscribers in a small directory and in
// a large one by turns, and reports the cost in the large one as a ratio.
func BenchmarkLookupAtScale(b *testing.B) {
	sizes := [2]int{fewSubscribers, *manySubscribers}
	clients := [2]*client{withSubscribers(b, sizes[0]), withSubscribers(b, sizes[1])}
	for name, request := range map[string]func(i int) *ldapwire.SearchRequest{
		"by DN": func(i int) *ldapwire.SearchRequest { return read(fmt.Sprintf("imsi=001019%09d,%s", i, subscribers)) },
		"by index": func(i int) *ldapwire.SearchRequest {
			return search(subscribers, fmt.Sprintf("(msisdn=99%09d)", i))
		},
		"by alias": func(i int) *ldapwire.SearchRequest {
			return dereferencing(read(fmt.Sprintf("profile=auth,msisdn=99%09d,%s", i, identities)))
		},
	} {
		b.Run(name, func(b *testing.B) {
			var spent [2]time.Duration
			for b.Loop() {
				for side, c := range clients {
					lookup := request(rand.IntN(sizes[side]))
					start := time.Now()
					found := c.do(lookup)
					if spent[side] += time.Since(start); len(found.Entries) != 1 {
						b.Fatalf("%+v found %+v", lookup, found)
					}
				}
			}
			b.ReportMetric(float64(spent[1])/float64(spent[0]), "large/small")
			b.ReportMetric(float64(spent[1].Microseconds())/float64(b.N), "µs/large")
		})
	}
}
