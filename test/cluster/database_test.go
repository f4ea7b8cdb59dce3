package cluster

import (
	"context"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A database is a store's, as its operator sees it.
type database struct {
	t    testing.TB
	url  string
	conn *pgx.Conn
}

func newDatabase(t testing.TB) *database { return lookInto(t, testenv.PostgresURL(t)) }

func lookInto(t testing.TB, url string) *database {
	conn, err := pgx.Connect(t.Context(), url)
	testenv.Must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return &database{t, url, conn}
}

func (d *database) flag() string { return "--store=" + d.url }

func (d *database) exec(sql string) {
	d.t.Helper()
	_, err := d.conn.Exec(d.t.Context(), sql)
	testenv.Must(d.t, err)
}

func (d *database) number(sql string, args ...any) (n int) {
	d.t.Helper()
	testenv.Must(d.t, d.conn.QueryRow(d.t.Context(), sql, args...).Scan(&n))
	return n
}

// awaitDelivery waits until no notification is left, pending or parked.
func (d *database) awaitDelivery() {
	d.t.Helper()
	testenv.Eventually(d.t, "the outbox is empty", func() bool { return d.number(`SELECT count(*) FROM udgate_outbox`) == 0 })
}

// awaitNoCore waits for the end of the cores' sessions, which have then reported their statistics.
func (d *database) awaitNoCore() {
	d.t.Helper()
	testenv.Eventually(d.t, "the cores' sessions have ended", func() bool {
		return d.number(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend' AND state <> 'idle in transaction'`) == 1
	})
}
