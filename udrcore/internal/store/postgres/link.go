package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// probeTimeout is how long a primary may be silent before it counts as lost.
const probeTimeout = 5 * time.Second

// A link is the store's connections to one primary, for as long as it answers and
// has the same tables.
type link struct {
	*primary // its conn is the monitor's, and holds lock
	tables   tables
	// lock is the advisory lock that shows this process to be running.
	lock     int64
	presence *presence

	// ctx is that of every statement, and ends when the primary is lost. A
	// caller's own would cost the connection each time that it was cancelled.
	ctx context.Context
	cut context.CancelFunc

	connections connections
	// writers has a token for each connection of an update. They get a third, so
	// that reads go on while commits are stuck.
	writers chan struct{}

	// seats are the store's, for the readers' connections.
	seats *seats

	reads       ferry[*sharedRead]
	commits     ferry[*sharedCommit]
	usualTopics usualTopics

	meta   metaCache
	outbox *outboxMarks

	// replicated means that commits wait for a standby.
	replicated atomic.Bool
	// overdue counts the commits that still wait after commitTimeout.
	overdue atomic.Int32
}

var errRestarted = errors.New("it has restarted, or is another server")

func newLink(p *primary, own *presence, readers *seats) (*link, error) {
	size := p.config.MaxConns
	l := &link{primary: p, lock: rand.Int64(), presence: own, outbox: newOutboxMarks(), writers: make(chan struct{}, size-size/3*2)}
	// Fewer boats are fuller, and so cheaper for each request.
	boats := max(1, runtime.GOMAXPROCS(0)/2)
	l.seats, l.reads.boats, l.reads.trip, l.commits.boats, l.commits.trip = readers, boats, l.readTogether, boats, l.commitTogether
	l.ctx, l.cut = context.WithCancel(context.Background())
	config := p.config.Copy()
	config.ConnConfig.ValidateConnect = func(ctx context.Context, conn *pgconn.PgConn) error {
		found, err := admit(ctx, conn, l.timeline)
		if err == nil && found != l.server {
			return errRestarted // so nothing is served before the monitor has checked it
		}
		return err
	}
	return l, l.connections.open(l.ctx, config)
}

func (l *link) address() string {
	return fmt.Sprintf("%s:%d", l.config.ConnConfig.Host, l.config.ConnConfig.Port)
}

// writing returns a session that counts among the updates' connections.
func (l *link) writing(ctx context.Context) *session {
	before := func(ctx context.Context) error {
		if err := l.writable(); err != nil {
			return err
		}
		select {
		case l.writers <- struct{}{}:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return &session{ctx: ctx, link: l, before: before, after: func() { <-l.writers }}
}

// probe asks the primary whether it is there, with the same tables.
func (l *link) probe() error {
	ctx, cancel := context.WithTimeout(l.ctx, probeTimeout)
	defer cancel()
	var found tables
	var replicated bool
	const query = `SELECT tableoid, version, current_setting('synchronous_standby_names') <> '' FROM udgate_format`
	if err := l.conn.QueryRow(ctx, query).Scan(&found.oid, &found.version, &replicated); err != nil {
		return err
	}
	l.replicated.Store(replicated)
	if found != l.tables {
		return cmp.Or(checkVersion(found.version), errOtherTables)
	}
	return nil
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
	// The server would drop the lock by itself, but not before Close returns.
	_, _ = l.conn.Exec(ctx, `SELECT pg_advisory_unlock_all()`)
	_ = l.conn.Close(ctx)
	cancel()
	if l.connections.pool != nil {
		l.connections.pool.Close()
	}
}
