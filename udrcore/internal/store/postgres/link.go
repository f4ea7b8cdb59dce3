package postgres

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// probeTimeout is how long a primary may be silent before it counts as lost.
const probeTimeout = 5 * time.Second

// A link is the store's connections to one primary, for as long as it answers.
type link struct {
	*primary // its conn is the monitor's, and holds the claims

	// ctx is that of every statement, and ends when the primary is lost. A
	// caller's own would cost the connection each time that it was cancelled.
	ctx context.Context
	cut context.CancelFunc

	// Updates have a pool of their own, so reads go on while commits are stuck.
	readers, writers *pgxpool.Pool

	// replicated means that commits wait for a standby.
	replicated atomic.Bool
	// overdue counts the commits that still wait after commitTimeout.
	overdue atomic.Int32
}

func newLink(p *primary) (l *link, err error) {
	l = &link{primary: p}
	l.ctx, l.cut = context.WithCancel(context.Background())
	third := p.config.MaxConns / 3
	if l.readers, err = l.newPool(2 * third); err == nil {
		l.writers, err = l.newPool(p.config.MaxConns - 2*third)
	}
	return l, err
}

func (l *link) newPool(size int32) (*pgxpool.Pool, error) {
	config := l.config.Copy()
	config.MaxConns = size
	config.ConnConfig.ValidateConnect = func(ctx context.Context, conn *pgconn.PgConn) error {
		_, err := admit(ctx, conn, l.timeline)
		return err
	}
	return pgxpool.NewWithConfig(l.ctx, config)
}

func (l *link) address() string {
	return fmt.Sprintf("%s:%d", l.config.ConnConfig.Host, l.config.ConnConfig.Port)
}

// probe asks the primary whether it is there, and its format still ours.
func (l *link) probe() error {
	ctx, cancel := context.WithTimeout(l.ctx, probeTimeout)
	defer cancel()
	var version int
	var replicated bool
	const query = `SELECT version, current_setting('synchronous_standby_names') <> '' FROM udgate_format`
	if err := l.conn.QueryRow(ctx, query).Scan(&version, &replicated); err != nil {
		return err
	}
	l.replicated.Store(replicated)
	return checkVersion(version)
}

// writable refuses while commits are stuck, since one more would only add to
// those whose outcome is unknown.
func (l *link) writable() error {
	if l.overdue.Load() > 0 {
		return unavailable(fmt.Errorf("a commit has waited for over %v: is the synchronous standby away?", commitTimeout))
	}
	return nil
}

// close fails the statements that are running, and waits for their connections.
func (l *link) close() {
	l.cut()
	ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
	// The server would drop the claims by itself, but not before Close returns.
	_, _ = l.conn.Exec(ctx, `SELECT pg_advisory_unlock_all()`)
	_ = l.conn.Close(ctx)
	cancel()
	for _, pool := range []*pgxpool.Pool{l.readers, l.writers} {
		if pool != nil {
			pool.Close()
		}
	}
}
