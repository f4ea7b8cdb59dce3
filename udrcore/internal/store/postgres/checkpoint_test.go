package postgres

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
)

func TestCheckpointWaitsForACommitThatHasALowerID(t *testing.T) {
	url := testenv.PostgresURL(t)
	s, conn := open(t, url), connect(t, url)
	execute(t, conn, `CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			WHILE NEW.record = 'slow' AND NOT pg_try_advisory_xact_lock(7) LOOP PERFORM pg_sleep(0.01); END LOOP; RETURN NEW; END $$;
		CREATE TRIGGER stall AFTER INSERT ON udgate_changes FOR EACH ROW EXECUTE FUNCTION stall();
		SELECT pg_advisory_lock(7)`)
	record := func(text string) error {
		return s.Update(t.Context(), func(w store.Writer) error { return w.AddChange(&store.Change{Record: []byte(text)}) })
	}
	slow := make(chan error, 1)
	go func() { slow <- record("slow") }()
	testenv.Eventually(t, "the slow commit has its ID", func() bool { return count(t, url, "udgate_change_ids WHERE is_called") == 1 })
	testenv.Must(t, record("quick"))

	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	if made, err := s.MakeCheckpoint(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("beside the slow commit: %+v, %v", made, err)
	}
	execute(t, conn, `SELECT pg_advisory_unlock(7)`)
	made, err := s.MakeCheckpoint(t.Context())
	if err := errors.Join(err, <-slow); err != nil || made.Through != 2 {
		t.Errorf("after it: %+v, %v", made, err)
	}
}
