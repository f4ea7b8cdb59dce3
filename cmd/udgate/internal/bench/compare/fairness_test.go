package compare

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/greedy"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// BenchmarkFairness times one front end's reads, by turns on a quiet gateway and
// while another does its worst. Each side has -rounds runs of -round.
func BenchmarkFairness(b *testing.B) {
	b.Run("core", func(b *testing.B) { fairness(b, "the core", greedy.StartCore(b, "", "")) })
	b.Run("slapd", func(b *testing.B) { fairness(b, "slapd", greedy.StartSlapd(b, "")) })
}

func fairness(b *testing.B, server string, site greedy.Site) {
	for _, abuse := range greedy.Abuses {
		if abuse.OfCore && site.Core == "" {
			continue
		}
		var quiet, abused bench.Result
		for range *rounds {
			url, gateway := site.StartGateway(b)
			c := dsmltest.New(b, url, greedy.OtherName, greedy.Password)
			readSteadily(b, c, *roundTime/10) // to open its connections
			quiet.Add(readSteadily(b, c, *roundTime))
			fe := site.Begin(b, url, abuse)
			abused.Add(readSteadily(b, c, *roundTime))
			fe.Stop()
			gateway.Kill()
		}
		heading("Reads from %s, while another front end takes: %s", server, abuse.Name)
		fmt.Printf("    quiet: %v; meanwhile: %v\n", quiet, abused)
		atMost("p99", abused.Percentile(99).Seconds()/quiet.Percentile(99).Seconds(), 3, "x")
	}
}

// readSteadily reads an entry again and again, with a pause that keeps the reader
// itself from loading the machine.
func readSteadily(b *testing.B, c dsmltest.Client, duration time.Duration) (result bench.Result) {
	const pause = time.Millisecond
	body := dsmltest.Batch("", dsmltest.Read("cn=0,"+greedy.Bulk, "cn"))
	for began := time.Now(); result.Elapsed < duration; result.Elapsed = time.Since(began) {
		sent := time.Now()
		response, err := c.Send(b.Context(), strings.NewReader(body))
		testenv.Must(b, err)
		_, err = io.Copy(io.Discard, response.Body)
		testenv.Must(b, errors.Join(err, response.Body.Close()))
		if response.StatusCode != http.StatusOK {
			b.Fatalf("a read has the status %d", response.StatusCode)
		}
		result.Latencies = append(result.Latencies, time.Since(sent))
		time.Sleep(pause)
	}
	return result
}
