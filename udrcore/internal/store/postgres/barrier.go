package postgres

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// selectCommitting lists the transactions that are inside udgate_commit.
const selectCommitting = `SELECT virtualtransaction FROM pg_locks WHERE relation = 'udgate_directory'::regclass AND mode = 'RowExclusiveLock'
	AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`

func committing(s *session) ([]string, error) { return all(s, pgx.RowTo[string], selectCommitting) }

// stillCommitting returns those of earlier that are among now.
func stillCommitting(earlier, now []string) []string {
	return slices.DeleteFunc(earlier, func(transaction string) bool { return !slices.Contains(now, transaction) })
}

// awaitEarlierCommits keeps a subscription or a meta record from being confirmed
// while a commit is running that checked its reads too soon to see it. A front end
// that subscribes and then reads would miss that commit's change for good. The
// others do not notice the wait.
func (w *writer) awaitEarlierCommits() error {
	if !w.changesModel() && len(w.written(w.reachesOthers)) == 0 {
		return nil
	}
	if err := w.link.awaitRunningCommits(context.WithoutCancel(w.ctx)); err != nil {
		return fmt.Errorf("%w: it is stored, but updates that are running may miss it: %s", store.ErrOutcomeUnknown, err.Error())
	}
	return nil
}

// awaitRunningCommits returns once the commits that are running now have ended.
func (l *link) awaitRunningCommits(caller context.Context) error {
	ctx, cancel := context.WithTimeout(caller, commitTimeout)
	defer cancel()
	look := func() ([]string, error) {
		s := l.writing(ctx)
		defer s.end(errClosed)
		return committing(s)
	}
	earlier, err := look()
	for delay := 500 * time.Microsecond; err == nil && len(earlier) > 0; delay = min(2*delay, 50*time.Millisecond) {
		pause(ctx, delay)
		var now []string
		now, err = look()
		earlier = stillCommitting(earlier, now)
	}
	if err != nil && caller.Err() == nil && ctx.Err() != nil {
		return unavailable(fmt.Errorf("a commit has been running for over %v", commitTimeout))
	}
	return err
}

// reachesOthers reports whether s has a topic that an update could change without
// waiting for w's commit. A subscription that follows an alias to a subscriber has
// none, so the update that moves the alias waits for nobody else.
func (w *writer) reachesOthers(s *store.Subscription) bool {
	return len(w.entries) == 0 || slices.ContainsFunc(s.Topics, func(topic string) bool { return !w.isLocked(topic) })
}

// isLocked reports whether the commit has locked the whole subtree of key.
func (w *writer) isLocked(key string) bool {
	for above := range store.Path(key) {
		if r := w.rows[above]; r != nil && (isSubscribers(r.encoded) || r.owner != "") {
			return w.relies[above] >= onContents
		}
	}
	return w.rows[key] == nil && w.relies[key] > 0 // it was absent, and so was all below it
}
