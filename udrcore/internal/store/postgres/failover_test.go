package postgres

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
)

func TestOutageIsUnavailableAndEndsByItself(t *testing.T) {
	t.Parallel()
	server := testenv.StartPostgres(t)
	s := open(t, server.URL())
	testenv.Must(t, put(s, "a,"))
	for _, stop := range []func(testing.TB){server.Stop, server.Kill} {
		stop(t)
		wantError(t, "update", put(s, "b,"), store.ErrUnavailable)
		wantError(t, "ping", s.Ping(t.Context()), store.ErrUnavailable)
		_, err := get(s, "a,")
		wantError(t, "view", err, store.ErrUnavailable)

		server.Start(t)
		awaitReady(t, s)
		if e, err := get(s, "a,"); e == nil {
			t.Fatalf("the entry is gone: %v", err)
		}
	}
}

func TestOnlyTheNewestPrimaryIsUsed(t *testing.T) {
	t.Parallel()
	first := testenv.StartPostgres(t)
	second := first.StartStandby(t)
	s := open(t, second.URL(first)+"&target_session_attrs=prefer-standby")
	testenv.Must(t, put(s, "before,"))

	first.Kill(t)
	awaitRefusal := func(why string) {
		testenv.Eventually(t, "a refusal because "+why, func() bool {
			_, err := get(s, "before,")
			wantError(t, "view", err, store.ErrUnavailable)
			return strings.Contains(err.Error(), why)
		})
	}
	awaitRefusal("it is a standby")
	second.Promote(t)
	awaitReady(t, s)
	testenv.Must(t, put(s, "after,"))

	first.Start(t) // it still takes itself for the primary
	for _, s := range []*Store{s, open(t, first.URL(second))} {
		for _, key := range []string{"before,", "after,"} {
			if e, err := get(s, key); e == nil {
				t.Errorf("%s is missing: %v", key, err)
			}
		}
	}
	second.Kill(t)
	awaitRefusal("it is a former primary")
}

func shortenCommitTimeout(t *testing.T) {
	was := commitTimeout
	commitTimeout = 3 * time.Second
	t.Cleanup(func() { commitTimeout = was })
}

func TestPrimaryThatWasReplacedWhileRunningIsLeft(t *testing.T) {
	shortenCommitTimeout(t)
	first := testenv.StartPostgres(t)
	second := first.StartStandby(t)
	s := open(t, first.URL(second))
	second.Promote(t)
	wantError(t, "update with no standby", put(s, "a,"), store.ErrOutcomeUnknown)
	awaitReady(t, s)
}

const waitingForStandby = " FROM pg_stat_activity WHERE wait_event = 'SyncRep'"

func TestCommitThatTheStandbyLacksIsUnknownAndNotifiesNobody(t *testing.T) {
	shortenCommitTimeout(t)
	primary := testenv.StartPostgres(t)
	standby := primary.StartStandby(t)
	s := open(t, primary.URL(standby))
	standby.Stop(t)

	for _, interruption := range []string{"pg_cancel_backend", "pg_terminate_backend"} {
		outcome := make(chan error)
		go func() {
			outcome <- s.Update(context.Background(), func(w store.Writer) error {
				return w.Enqueue(&store.Notification{Destination: "fe", Queued: time.Now()})
			})
		}()
		testenv.Eventually(t, "the commit waits", func() bool { return primary.Exec(t, "SELECT "+interruption+"(pid)"+waitingForStandby) > 0 })
		wantError(t, interruption, <-outcome, store.ErrOutcomeUnknown)
	}
	pending := func() (n int, err error) {
		err = s.View(t.Context(), func(r store.Reader) error {
			found, _, err := r.Fetch("fe", []int64{1, 2})
			n = len(found)
			return err
		})
		return n, err
	}
	if n, err := pending(); n > 0 || err == nil {
		t.Fatalf("%d notifications are on offer that the standby lacks: %v", n, err)
	}
	wantError(t, "update while commits are stuck", put(s, "a,"), store.ErrUnavailable)
	wantText(t, s.Ping(t.Context()), "synchronous standby")
	_, err := get(s, "a,")
	testenv.Must(t, err)

	standby.Start(t)
	awaitReady(t, s)
	if n, err := pending(); n != 2 {
		t.Fatalf("%d notifications once the standby is back: %v", n, err)
	}
}

// A standby that is promoted may have a checkpoint, and lack what a client was shown after it.
func TestCheckpointOutlivesARestartAndNotAPromotion(t *testing.T) {
	t.Parallel()
	first := testenv.StartPostgres(t)
	second := first.StartStandby(t)
	s := open(t, first.URL(second))
	made, err := s.MakeCheckpoint(t.Context())
	testenv.Must(t, err)
	holds := func() (found bool) {
		awaitReady(t, s)
		testenv.Eventually(t, "the store answers", func() bool {
			return s.View(t.Context(), func(r store.Reader) error {
				c, err := r.CheckpointAt(made.Time)
				found = c != nil
				return err
			}) == nil
		})
		return found
	}
	first.Kill(t)
	first.Start(t)
	afterRestart := holds()
	first.Kill(t)
	second.Promote(t)
	if afterPromotion, rows := holds(), count(t, second.URL(), "udgate_checkpoints"); !afterRestart || afterPromotion || rows != 1 {
		t.Errorf("it holds after a restart: %t, and after a promotion: %t, where %d are stored", afterRestart, afterPromotion, rows)
	}
}

func count(t *testing.T, url, table string) (n int) {
	testenv.Must(t, connect(t, url).QueryRow(t.Context(), "SELECT count(*) FROM "+table).Scan(&n))
	return n
}
