package postgres

import (
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/storetest"
)

func TestStoreSuite(t *testing.T) {
	storetest.Run(t, func(t *testing.T) store.Store { return open(t, testenv.PostgresURL(t)) })
}

func TestStoreSuiteWhileLoading(t *testing.T) {
	storetest.Run(t, func(t *testing.T) store.Store {
		s, err := Open(t.Context(), testenv.PostgresURL(t), Options{Access: Loading})
		testenv.Must(t, err)
		return s
	})
}

func TestManyStartAtOnce(t *testing.T) {
	url := testenv.PostgresURL(t)
	var starting errgroup.Group
	for range 8 {
		starting.Go(func() error {
			s, err := Open(t.Context(), url, Options{})
			if err != nil {
				return err
			}
			defer s.Close()
			return put(s, "a,")
		})
	}
	testenv.Must(t, starting.Wait())
}

func TestNewerFormatIsRefusedAtStartAndWhileRunning(t *testing.T) {
	url := testenv.PostgresURL(t)
	s := open(t, url)
	execute(t, connect(t, url), "UPDATE udgate_format SET version = 4")
	wantError(t, "update", put(s, "a,"), store.ErrUnavailable)
	_, err := Open(t.Context(), url, Options{})
	wantText(t, err, "format version is 4 and this udgate reads up to 3")
	testenv.Eventually(t, "the store is not ready", func() bool { return s.Ping(t.Context()) != nil })
}

func TestErrorsNameTheFaultAndNeverThePassword(t *testing.T) {
	url := testenv.PostgresURL(t)
	for bad, want := range map[string]string{
		strings.Replace(url, testenv.PostgresPassword, "hunter2", 1): "password authentication failed",
		strings.Replace(url, "/test_", "/absent_", 1):                "does not exist",
		"mysql://u:hunter2@127.0.0.1/db":                             "give a URL of the form",
		"host=127.0.0.1 password=hunter2":                            "give a URL of the form",
		"postgres://u:a@hunter2@127.0.0.1/db":                        "percent-encoded",
		"postgres://u:1/hunter2@127.0.0.1/db":                        "percent-encoded",
		"postgres://u:hunter2%zz@127.0.0.1/db":                       "percent-encoded",
		"postgres://127.0.0.1/db?password=hunter2%zz":                "percent-encoded",
		"postgres://u:hunter2@127.0.0.1:port/db":                     "port",
		"postgres://127.0.0.1/db?password=hunter2&sslmode=x":         "sslmode",
		"postgres://u:hunter2@127.0.0.1/db?pool_max_conns=2":         "3 or more",
	} {
		_, err := Open(t.Context(), bad, Options{})
		if wantText(t, err, want); err != nil && (strings.Contains(err.Error(), "hunter2") || strings.Contains(err.Error(), testenv.PostgresPassword)) {
			t.Errorf("the password is in %q", err)
		}
	}
}

func TestStartWaitsForTheDatabase(t *testing.T) {
	t.Parallel()
	server := testenv.StartPostgres(t)
	server.Stop(t)
	core, logs := observer.New(zap.WarnLevel)
	var opening errgroup.Group
	opening.Go(func() error {
		s, err := Open(t.Context(), server.URL(), Options{Logger: zap.New(core)})
		if err != nil {
			return err
		}
		return s.Close()
	})
	testenv.Eventually(t, "the wait is logged", func() bool { return logs.Len() > 0 })
	server.Start(t)
	testenv.Must(t, opening.Wait())
}

func TestAsynchronousCommitIsOverruledAndAStrongerOneKept(t *testing.T) {
	url := testenv.PostgresURL(t)
	for given, want := range map[string]string{"off": "on", "remote_apply": "remote_apply"} {
		testenv.Must(t, open(t, url+"&synchronous_commit="+given).Update(t.Context(), func(w store.Writer) error {
			got, err := one[string](w.(*writer).session, "SHOW synchronous_commit")
			if got != want {
				t.Errorf("%s became %s, want %s", given, got, want)
			}
			return err
		}))
	}
}

func TestAnnouncementLastsWhileItsStoreIsOpen(t *testing.T) {
	url := testenv.PostgresURL(t)
	holder, other := open(t, url), open(t, url)
	want := func(want ...string) {
		t.Helper()
		testenv.Must(t, other.View(t.Context(), func(r store.Reader) error {
			got, err := store.Peers(r)
			if !slices.Equal(got, want) {
				t.Errorf("the others have announced %q, want %q", got, want)
			}
			return err
		}))
	}
	testenv.Must(t, open(t, testenv.PostgresURL(t)).Announce(t.Context(), "elsewhere"))
	testenv.Must(t, other.Announce(t.Context(), "its own"))
	want()
	for _, text := range []string{"first", "second"} {
		testenv.Must(t, holder.Announce(t.Context(), text))
		want(text)
		want(text)
	}
	testenv.Must(t, holder.Close())
	want()
}
