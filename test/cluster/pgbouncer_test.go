package cluster

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

const sessionModeAdvice = "set pool_mode = session"

func TestPgBouncerInSessionModeServesACrowd(t *testing.T) {
	t.Parallel()
	for _, limit := range []string{"default_pool_size = 50", "default_pool_size = 8", "max_client_conn = 8"} {
		t.Run(limit, func(t *testing.T) {
			t.Parallel()
			requireCoresShare(t, testenv.StartPostgres(t).StartPgBouncer(t, "pool_mode = session", limit).URL())
		})
	}
}

// startDoomed starts a core that is expected to give up.
func startDoomed(t *testing.T, url string) *testenv.Process {
	t.Helper()
	return testenv.Start(t, testenv.Udgate(t, "udr", "--demo", "--data", t.TempDir(), "--store", url,
		"--listen", testenv.FreeAddr(t), "--ldap-listen", testenv.FreeAddr(t), "--admin-listen="))
}

func requireStartFails(t *testing.T, p *testenv.Process, advice string) {
	t.Helper()
	testenv.Eventually(t, "the core ends or serves", func() bool { return p.Exited() || strings.Contains(p.Output(), `"serving`) })
	if !p.Exited() || p.Wait(t) == 0 || !strings.Contains(p.Output(), advice) {
		t.Errorf("the start should fail with %q, and printed:\n%s", advice, p.Output())
	}
}

func TestPgBouncerThatSharesSessionsIsRefusedAtStart(t *testing.T) {
	t.Parallel()
	database := testenv.StartPostgres(t)
	for _, mode := range []string{"transaction", "statement"} {
		t.Run(mode, func(t *testing.T) {
			requireStartFails(t, startDoomed(t, database.StartPgBouncer(t, "pool_mode = "+mode).URL()), sessionModeAdvice)
		})
	}
	// Two connections that take turns at two sessions each seem to have their own.
	t.Run("two sessions in turn", func(t *testing.T) {
		url := database.StartPgBouncer(t, "pool_mode = transaction", "server_round_robin = 1", "default_pool_size = 2").URL()
		var open []pgx.Tx
		for range 2 {
			conn, err := pgx.Connect(t.Context(), url)
			testenv.Must(t, err)
			defer conn.Close(t.Context())
			tx, err := conn.Begin(t.Context())
			testenv.Must(t, err)
			open = append(open, tx)
		}
		for _, tx := range open {
			testenv.Must(t, tx.Commit(t.Context()))
		}
		requireStartFails(t, startDoomed(t, url), sessionModeAdvice)
	})
}

func TestPgBouncerThatComesBackInTransactionModeIsRefused(t *testing.T) {
	t.Parallel()
	pooler := testenv.StartPostgres(t).StartPgBouncer(t, "pool_mode = session")
	udr := startCores(t, 1, "--store", pooler.URL())[0]
	pooler.Restart(t, "pool_mode = transaction")
	awaitLogLine(t, udr, sessionModeAdvice)
	requireStaysUnavailable(t, udr, "in transaction mode")
	pooler.Restart(t, "pool_mode = session")
	udr.awaitReady(t)
}

func TestStartWithTooFewConnectionsSaysWhatToRaise(t *testing.T) {
	t.Parallel()
	pooled, limited := testenv.StartPostgres(t), testenv.StartPostgres(t)
	limited.Exec(t, "ALTER ROLE udgate CONNECTION LIMIT 1")
	// Each waits 15 s for a connection to come free, so they wait side by side.
	for advice, p := range map[string]*testenv.Process{
		"raise its pool_size":           startDoomed(t, pooled.StartPgBouncer(t, "default_pool_size = 1").URL()),
		"too many connections for role": startDoomed(t, limited.URL()),
	} {
		requireStartFails(t, p, advice)
	}
}
