package embedded

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/storetest"
)

// openWatched opens a store in memory that calls onSync before each sync of its log.
func openWatched(t *testing.T, onSync func() error) *Store {
	var armed atomic.Bool
	s := open(t, "store", errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		isSync := op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData
		if armed.Load() && isSync && strings.HasSuffix(op.Path, ".log") {
			return onSync()
		}
		return nil
	})))
	armed.Store(true)
	return s
}

func put(t *testing.T, s *Store, key string) error {
	return s.Update(t.Context(), func(w store.Writer) error { return w.Put(storetest.Entry(key, "")) })
}

func TestAcknowledgedWritesSurvivePowerLoss(t *testing.T) {
	files := vfs.NewCrashableMem()
	s := open(t, "store", files)
	var want []string
	for i := range 5 {
		want = append(want, fmt.Sprintf("%d,", i))
		storetest.Put(t, s, storetest.Entry(want[i], ""))
		if got := storetest.Keys(t, open(t, "store", files.CrashClone(vfs.CrashCloneCfg{}))); !slices.Equal(got, want) {
			t.Fatalf("after the crash the store has %q, want %q", got, want)
		}
	}
}

func TestQueuedUpdatesShareASyncAndAreUnseenBeforeIt(t *testing.T) {
	const queued = 20
	var syncs atomic.Int32
	resume := make(chan struct{})
	s := openWatched(t, func() error {
		syncs.Add(1)
		<-resume
		return nil
	})
	var writers sync.WaitGroup
	writers.Go(func() { storetest.Put(t, s, storetest.Entry("first,", "")) })
	testenv.Eventually(t, "the first sync", func() bool { return syncs.Load() == 1 })
	for i := range queued {
		writers.Go(func() { storetest.Put(t, s, storetest.Entry(fmt.Sprintf("%d,", i), "")) })
	}
	writers.Go(func() {
		err := s.Update(t.Context(), func(w store.Writer) error { panic(w.Put(storetest.Entry("failed,", ""))) })
		if err == nil {
			t.Error("an update that panicked succeeded")
		}
	})
	testenv.Eventually(t, "a full queue", func() bool { return len(s.queue) == queued+1 })
	if got := storetest.Keys(t, s); len(got) != 0 {
		t.Errorf("a view saw %q before the sync", got)
	}
	close(resume)
	writers.Wait()
	if got := storetest.Keys(t, s); len(got) != queued+1 || syncs.Load() != 2 {
		t.Errorf("%d syncs wrote %q, want 2 syncs and %d entries", syncs.Load(), got, queued+1)
	}
}

func TestFailedSyncEndsWritingButNotReading(t *testing.T) {
	var broken atomic.Bool
	s := openWatched(t, func() error {
		if broken.Load() {
			return errorfs.ErrInjected
		}
		return nil
	})
	storetest.Put(t, s, storetest.Entry("a,", ""))
	broken.Store(true)
	if err := put(t, s, "b,"); !errors.Is(err, store.ErrOutcomeUnknown) {
		t.Errorf("the update whose sync failed returned %v", err)
	}
	if err := put(t, s, "c,"); !errors.Is(err, store.ErrUnavailable) {
		t.Errorf("the next update returned %v", err)
	}
	if err := s.Ping(t.Context()); !errors.Is(err, store.ErrUnavailable) {
		t.Errorf("Ping returned %v", err)
	}
	if got := storetest.Keys(t, s); !slices.Equal(got, []string{"a,"}) {
		t.Errorf("a view saw %q", got)
	}
}
