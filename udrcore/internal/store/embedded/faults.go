package embedded

import (
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"go.uber.org/zap"
	"golang.org/x/time/rate"
)

// retryPause slows Pebble, which repeats a failed flush or compaction at once.
const retryPause = 100 * time.Millisecond

// faults decides what a failing disk does to the process. Where Pebble would
// wait for ever or panic, it ends the process with one line instead. That loses
// nothing, since a commit is acknowledged only after its sync.
type faults struct {
	log *zap.Logger

	opening    atomic.Bool
	flushed    atomic.Bool
	stalled    atomic.Bool // a commit waits for a flush or a compaction
	committing atomic.Bool // a commit may be replacing the log
	reports    rate.Sometimes
}

func newFaults(log *zap.Logger) *faults {
	return &faults{log: log, reports: rate.Sometimes{Interval: 10 * time.Second}}
}

func (f *faults) halt(cause error) {
	const message = "the store cannot go on: check the disk and its free space, then start udgate again"
	if !f.log.Core().Enabled(zap.FatalLevel) {
		fmt.Fprintf(os.Stderr, "%s: %v\n", message, cause)
	}
	f.log.Fatal(message, zap.String("error", cause.Error())) // zap.Error would add Pebble's stack
}

// Infof keeps Pebble's running commentary out of the ordinary log.
func (f *faults) Infof(format string, args ...any)  { f.log.Sugar().Debugf(format, args...) }
func (f *faults) Errorf(format string, args ...any) { f.log.Sugar().Errorf(format, args...) }
func (f *faults) Fatalf(format string, args ...any) { f.halt(fmt.Errorf(format, args...)) }

func (f *faults) events() *pebble.EventListener {
	return &pebble.EventListener{
		BackgroundError: f.backgroundFailed,
		FlushBegin:      func(pebble.FlushInfo) { f.flushed.Store(true) },
		WriteStallBegin: func(pebble.WriteStallBeginInfo) { f.stalled.Store(true) },
		WriteStallEnd:   func() { f.stalled.Store(false) },
		WALCreated:      func(info pebble.WALCreateInfo) { f.logReplaced(info.Err) },
	}
}

// recovering reports whether the start has begun to flush what the log held.
func (f *faults) recovering() bool { return f.opening.Load() && f.flushed.Load() }

// inRecovery passes err on, unless it would fail the start after its flush: Pebble
// would then close its caches under the background work that the flush set off.
func (f *faults) inRecovery(err error) error {
	if err != nil && f.recovering() {
		f.halt(err)
	}
	return err
}

// backgroundFailed lets Pebble try again, unless somebody is waiting for it.
func (f *faults) backgroundFailed(err error) {
	if f.opening.Load() || f.stalled.Load() {
		f.halt(err)
	}
	f.reports.Do(func() {
		f.log.Error("the store cannot write its tables, and keeps trying: check the disk and its free space", zap.String("error", err.Error()))
	})
	time.Sleep(retryPause)
}

// logReplaced hears how closing a full log or creating the next one went. After
// a failure Pebble panics and unlocks a mutex twice, which nothing can recover.
func (f *faults) logReplaced(err error) {
	if f.inRecovery(err) != nil && f.committing.Load() {
		f.halt(err)
	}
}
