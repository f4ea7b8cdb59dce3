package bench_test

import (
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/pool"
	"github.com/udgate/udgate/schemas"
)

func TestEveryWorkloadRunsAndChecksItsResponses(t *testing.T) {
	slapd := testenv.StartSlapd(t, testenv.SlapdOptions{Schema: schemas.SubscriberSchema, Database: "dbnosync"})
	g, err := gateway.New(gateway.Config{Pool: pool.Config{Upstreams: []string{slapd.URL}}})
	if err != nil {
		t.Fatal(err)
	}
	defer g.Close()
	server := httptest.NewServer(g)
	defer server.Close()

	for i, url := range []string{server.URL + "/dsml", slapd.URL, server.URL + "/dsml", slapd.URL} {
		// Every second load finds some of its entries there already.
		target := bench.Target{URL: url, Name: testenv.AdminDN, Password: testenv.AdminPassword, Connections: 3,
			Population: bench.Population{Suffix: testenv.Suffix, Size: 110 * (i%2 + 1), Example: i >= 2}}
		if err := target.Load(t.Context(), func(int) {}); err != nil {
			t.Fatal(err)
		}
		for _, workload := range []bench.Workload{bench.Query, bench.QueryIdentity, bench.Update, bench.Batch, bench.Mixed} {
			if result, err := target.Run(t.Context(), workload, 100*time.Millisecond); err != nil || result.Rate() == 0 {
				t.Errorf("%s on %s: %v, %v", workload, url, result, err)
			}
			missing := target
			missing.Size = 1e9
			if _, err := missing.Run(t.Context(), workload, time.Minute); err == nil {
				t.Errorf("%s on %s does not notice that its subscribers are missing", workload, url)
			}
		}
		target.Password = "wrong"
		if _, err := target.Run(t.Context(), bench.Query, time.Minute); err == nil || !strings.Contains(err.Error(), "Credentials") {
			t.Errorf("with a wrong password on %s: %v", url, err)
		}
	}
}
