package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

var (
	errStandby       = errors.New("it is a standby, or read-only")
	errFormerPrimary = errors.New("it is a former primary")
)

// A timeline tells primaries apart: each promotion in a cluster starts a higher one.
type timeline struct {
	cluster string
	number  string // eight hexadecimal digits
}

func (t timeline) before(other timeline) bool {
	return t.cluster == other.cluster && t.number < other.number
}

// A server is one run of a primary, with one database.
type server struct {
	timeline timeline
	run      string // when it started, and the database's OID
}

// A primary is a host that takes writes, with a connection to it.
type primary struct {
	server
	config *pgxpool.Config
	conn   *pgx.Conn
}

// findPrimary asks every host at once. An old primary may have come back without
// knowing that it was replaced, so the highest timeline wins, and none before
// newest counts.
func findPrimary(ctx context.Context, hosts []*pgxpool.Config, newest timeline) (*primary, error) {
	found, errs := make([]*primary, len(hosts)), make([]error, len(hosts))
	var asking sync.WaitGroup
	for i, host := range hosts {
		asking.Go(func() { found[i], errs[i] = connectPrimary(ctx, host, newest) })
	}
	asking.Wait()
	var best *primary
	for _, p := range found {
		if p != nil && (best == nil || best.timeline.before(p.timeline)) {
			best, p = p, best
		}
		if p != nil {
			_ = p.conn.Close(ctx) // it is of no more use
		}
	}
	if best == nil {
		return nil, errors.Join(errs...)
	}
	return best, nil
}

func connectPrimary(ctx context.Context, host *pgxpool.Config, newest timeline) (p *primary, err error) {
	p = &primary{config: host}
	config := host.ConnConfig.Copy()
	config.ValidateConnect = func(ctx context.Context, conn *pgconn.PgConn) (err error) {
		p.server, err = admit(ctx, conn, newest)
		return explainSilence(err)
	}
	if p.conn, err = pgx.ConnectConfig(ctx, config); err != nil {
		return nil, err
	}
	return p, nil
}

// settings are those of every connection. They overrule the server's and the role's.
const settings = `
	-- A plan that was made while a table was empty must still be right when it is large.
	SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;
	SET plan_cache_mode = force_generic_plan;
	SET default_transaction_isolation = 'read committed';
	-- Only a warning tells of a commit that the standby lacks (see commit.go).
	SET client_min_messages = warning;
	SET lock_timeout = '12s';
	-- A backup's snapshot lasts as long as its reader takes, and udgate has its own time limits.
	SELECT set_config(name, '0', false) FROM unnest('{statement_timeout, idle_in_transaction_session_timeout, idle_session_timeout, transaction_timeout}'::text[]) AS name
		WHERE current_setting(name, true) IS NOT NULL;
	-- The sessions of a core whose machine is gone end within half a minute.
	SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
	SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`

const (
	selectRun = `SELECT current_setting('transaction_read_only'), extract(epoch FROM pg_postmaster_start_time()) || ' ' || oid
		FROM pg_database WHERE datname = current_database()`
	selectTimeline = `SELECT system_identifier, left(pg_walfile_name(pg_current_wal_lsn()), 8) FROM pg_control_system()`
)

// admit readies a new connection, unless its server is not the primary. It takes
// the place of the URL's target_session_attrs.
func admit(ctx context.Context, conn *pgconn.PgConn, newest timeline) (s server, err error) {
	results, err := conn.Exec(ctx, settings+`;`+selectRun).ReadAll()
	if err != nil {
		return s, err
	}
	row := results[len(results)-1].Rows[0]
	if string(row[0]) != "off" {
		return s, errStandby
	}
	s.run = string(row[1])
	if results, err = conn.Exec(ctx, selectTimeline).ReadAll(); err != nil {
		if !conn.IsClosed() {
			err = nil // a hosted service may withhold these functions
		}
		return s, err
	}
	row = results[0].Rows[0]
	s.timeline = timeline{string(row[0]), string(row[1])}
	if s.timeline.before(newest) {
		return s, fmt.Errorf("%w, on timeline %s where %s has been seen", errFormerPrimary, s.timeline.number, newest.number)
	}
	return s, nil
}
