package postgres

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
)

var errSharedSessions = errors.New("its connections share the server's sessions, as they do behind PgBouncer in transaction or statement mode: " +
	"set pool_mode = session for this database, or connect to PostgreSQL directly")

var errNoSession = errors.New("it accepts a login and then does not answer, as a PgBouncer does whose pool is full: " +
	"raise its pool_size, or lower pool_max_conns")

// explainSilence takes the error of a connection's first statements.
func explainSilence(err error) error {
	if pgconn.Timeout(err) {
		return errNoSession
	}
	return err
}

// checkSessions refuses a pooler that does not keep a connection on one session,
// which udgate's settings, locks and prepared statements need. Such a pooler gives
// two connections the same session, or one connection several.
func checkSessions(ctx context.Context, p *primary) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	config := p.config.ConnConfig.Config.Copy()
	config.ValidateConnect = nil // the URL's target_session_attrs is ignored
	second, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer second.Close(ctx)
	var sessions [2]string
	// The turns are uneven, since a pooler may hand out two sessions in rotation.
	for _, turn := range []int{0, 1, 1, 0, 0, 1} {
		conn := [...]*pgconn.PgConn{p.conn.PgConn(), second}[turn]
		results, err := conn.Exec(ctx, `SELECT pg_backend_pid()`).ReadAll()
		if err != nil {
			return explainSilence(err)
		}
		session := string(results[0].Rows[0][0])
		if session == sessions[1-turn] || sessions[turn] != "" && session != sessions[turn] {
			return errSharedSessions
		}
		sessions[turn] = session
	}
	return nil
}
