package udrcore_test

import (
	"flag"
	"fmt"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore"
)

var (
	stores = flag.String("stores", "embedded,postgres", "run the tests once with each of these stores")
	// onPostgres tells which store the present run has.
	onPostgres bool
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(eachStore{m}) }

type eachStore struct{ *testing.M }

func (m eachStore) Run() int {
	flag.Parse()
	for name := range strings.SplitSeq(*stores, ",") {
		onPostgres = name == "postgres"
		if onPostgres && testing.Short() {
			continue
		}
		if status := m.M.Run(); status != 0 {
			fmt.Printf("That was with -stores=%s\n", name)
			return status
		}
	}
	return 0
}

// stored gives config a data folder and, unless it names one, an empty store.
func stored(t testing.TB, config udrcore.Config) udrcore.Config {
	config.Data = t.TempDir()
	if onPostgres && config.Store == "" {
		config.Store = testenv.PostgresURL(t)
	}
	return config
}
