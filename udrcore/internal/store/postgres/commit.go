package postgres

import (
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// commitTimeout is how long a caller waits for a commit. It is above any
// lock_timeout, so that a wait for a lock ends with a known outcome. Tests shorten it.
var commitTimeout = 15 * time.Second

// unreplicated is the key of a connection's note that its commit was reported
// without the standby having it.
const unreplicated = "unreplicated"

// noteUnreplicated catches the warning that comes, along with success, when
// someone cancels a commit's wait for the synchronous standby.
func noteUnreplicated(conn *pgconn.PgConn, notice *pgconn.Notice) {
	if notice.Routine == "SyncRepWaitForLSN" {
		conn.CustomData()[unreplicated] = notice.Message
	}
}

// commit sends what is queued, which ends the transaction, and ends the session.
// Once it is sent, the caller's context no longer counts.
func (s *session) commit() error {
	if err := s.prepare(); err != nil {
		s.end(err)
		return err
	}
	var outcome error
	done := make(chan struct{})
	go func() {
		defer close(done)
		outcome = s.sendCommit()
		s.end(errClosed)
	}()
	select {
	case <-done:
		return outcome
	case <-time.After(commitTimeout):
	}
	// The commit is left waiting. To cancel it would show other sessions a write
	// that the standby lacks.
	s.link.overdue.Add(1)
	go func() {
		<-done
		s.link.overdue.Add(-1)
	}()
	return fmt.Errorf("%w: PostgreSQL has not confirmed it in %v", store.ErrOutcomeUnknown, commitTimeout)
}

func (s *session) sendCommit() error {
	err := s.send()
	notes := s.conn.Conn().PgConn().CustomData()
	if warning, ok := notes[unreplicated]; ok {
		delete(notes, unreplicated)
		return fmt.Errorf("%w: %s", store.ErrOutcomeUnknown, warning)
	}
	// An ERROR means a rollback. A FATAL, or silence, may have come after the commit.
	if refusal, ok := errors.AsType[*pgconn.PgError](err); err == nil || ok && (refusal.SeverityUnlocalized == "ERROR" || refusal.Code == idledTooLong) {
		return classify(err)
	}
	if s.link.ctx.Err() != nil {
		return fmt.Errorf("%w: the PostgreSQL primary was lost", store.ErrOutcomeUnknown)
	}
	return fmt.Errorf("%w: %s", store.ErrOutcomeUnknown, err.Error())
}
