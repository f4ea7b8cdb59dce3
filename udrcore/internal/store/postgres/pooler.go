package postgres

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
)

var errSharedSessions = errors.New("its connections share the server's sessions, as they do behind PgBouncer in transaction or statement mode: " +
	"set pool_mode = session for this database, or connect to PostgreSQL directly")

// checkSessions refuses a pooler that does not keep a connection on one session,
// which udgate's settings, locks and prepared statements need. Such a pooler gives
// two connections the same session, or one connection several.
func checkSessions(ctx context.Context, p *primary) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	second, err := pgconn.ConnectConfig(ctx, &p.config.ConnConfig.Config)
	if err != nil {
		return err
	}
	defer second.Close(ctx)
	var sessions [2]string
	for turn := range 6 {
		conn := [...]*pgconn.PgConn{p.conn.PgConn(), second}[turn%2]
		results, err := conn.Exec(ctx, `SELECT pg_backend_pid()`).ReadAll()
		if err != nil {
			return err
		}
		session := string(results[0].Rows[0][0])
		if session == sessions[1-turn%2] || turn >= 2 && session != sessions[turn%2] {
			return errSharedSessions
		}
		sessions[turn%2] = session
	}
	return nil
}
