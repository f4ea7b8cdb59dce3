package soak

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.uber.org/zap/zapcore"
)

// A fault says what becomes of an I/O call, given how many calls ago it began.
type fault func(d *disk, op errorfs.Op, since int64) error

var faults = map[string]fault{
	"power loss": func(d *disk, _ errorfs.Op, _ int64) error {
		d.stop("the power failed")
		return nil
	},
	"one call fails": func(_ *disk, _ errorfs.Op, since int64) error {
		if since == 0 {
			return syscall.EIO
		}
		return nil
	},
	"no space from then on": func(_ *disk, op errorfs.Op, _ int64) error {
		switch op.Kind {
		case errorfs.OpCreate, errorfs.OpMkdirAll, errorfs.OpFileWrite, errorfs.OpFileWriteAt, errorfs.OpFilePreallocate:
			return syscall.ENOSPC
		}
		return nil
	},
}

// disk is Pebble's crashable file system, with a fault that begins at one call.
type disk struct {
	files *vfs.MemFS
	fault fault
	at    int64

	calls     atomic.Int64
	compacted atomic.Int64 // tables that were flushed, and then merged into others

	// running ends when the machine or the process stops, and left is what the
	// next start then finds.
	running  context.Context
	end      context.CancelCauseFunc
	stopOnce sync.Once
	left     *vfs.MemFS

	halted chan struct{} // closed when udgate would have exited
	halt   func()

	discarded atomic.Bool
}

func newDisk(f fault, at int64) *disk {
	d := &disk{files: vfs.NewCrashableMem(), fault: f, at: at, halted: make(chan struct{})}
	d.halt = sync.OnceFunc(func() { close(d.halted) })
	d.running, d.end = context.WithCancelCause(context.Background())
	return d
}

func (d *disk) mount() vfs.FS {
	return errorfs.Wrap(d.files, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if d.discarded.Load() {
			select {} // only a core that has halted is left to ask
		}
		if op.Kind == errorfs.OpRemove && strings.HasSuffix(op.Path, ".sst") {
			d.compacted.Add(1)
		}
		if since := d.calls.Add(1) - d.at; d.fault != nil && since >= 0 {
			return d.fault(d, op, since)
		}
		return nil
	}))
}

// stop keeps what was synced, and none, half or all of the rest.
func (d *disk) stop(why string) {
	d.stopOnce.Do(func() {
		d.end(errors.New(why))
		d.left = d.files.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: int(d.at % 3 * 50), RNG: random(int(d.at))})
	})
}

// discard empties the folder of a store, which a core that has halted would keep in memory for good.
func (d *disk) discard(folder string) {
	d.discarded.Store(true)
	d.left = nil
	names, _ := d.files.List(folder) // a core may have failed before it made the folder
	for _, name := range names {
		_ = d.files.Remove(d.files.PathJoin(folder, name))
	}
	if dir, err := d.files.OpenDir(folder); err == nil {
		_, _ = dir.Sync(), dir.Close() // until then, the files are kept for a crash
	}
}

// OnWrite stands in for the exit that follows a fatal log line, and like it never returns.
func (d *disk) OnWrite(entry *zapcore.CheckedEntry, _ []zapcore.Field) {
	d.stop(entry.Message)
	d.halt()
	select {}
}
