package embedded

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/storetest"
)

// neverReturn stands in for the exit that follows a fatal line.
type neverReturn struct{}

func (neverReturn) OnWrite(*zapcore.CheckedEntry, []zapcore.Field) { select {} }

// closingFS adds faults at Close, which errorfs leaves out.
type closingFS struct {
	vfs.FS
	inject errorfs.InjectorFunc
}

func failingFS(inject errorfs.InjectorFunc) vfs.FS {
	return closingFS{errorfs.Wrap(vfs.NewMem(), inject), inject}
}

type closingFile struct {
	vfs.File
	close func() error
}

func (f closingFile) Close() error { return f.close() }

func (c closingFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := c.FS.Create(name, category)
	if err != nil {
		return nil, err
	}
	return closingFile{file, func() error {
		return errors.Join(file.Close(), c.inject(errorfs.Op{Kind: errorfs.OpFileClose, Path: name}))
	}}, nil
}

func TestWherePebbleWouldHangOrPanicOneLineEndsTheProcess(t *testing.T) {
	for name, c := range map[string]struct {
		kind    errorfs.OpKind
		suffix  string
		restart bool
	}{
		"a commit waits for a flush that fails": {errorfs.OpCreate, ".sst", false},
		"recovery waits for a flush that fails": {errorfs.OpCreate, ".sst", true},
		"the start fails after its flush":       {errorfs.OpFileWrite, ".dbtmp", true},
		"the next log cannot be created":        {errorfs.OpCreate, ".log", false},
		"a full log cannot be closed":           {errorfs.OpFileClose, ".log", false},
		"the folder cannot be synced":           {errorfs.OpFileSync, "store", false},
	} {
		t.Run(name, func(t *testing.T) {
			var broken atomic.Bool
			core, logged := observer.New(zap.ErrorLevel)
			opts := Options{CacheSize: 1 << 20, Logger: zap.New(core, zap.WithFatalHook(neverReturn{}))}
			opts.FS = failingFS(func(op errorfs.Op) error {
				if broken.Load() && op.Kind == c.kind && strings.HasSuffix(op.Path, c.suffix) {
					return syscall.ENOSPC
				}
				return nil
			})
			s, err := Open("store", opts)
			if err != nil {
				t.Fatal(err)
			}
			storetest.Put(t, s, storetest.Entry("a/", ""))
			next := func() { writeUntilRefused(t, s) }
			if c.restart {
				s.Close()
				next = func() { _, _ = Open("store", opts) }
			}
			broken.Store(true)
			go next()

			testenv.Eventually(t, "the process ends", func() bool { return logged.FilterLevelExact(zap.FatalLevel).Len() > 0 })
			if lines := logged.All(); len(lines) > 3 || !strings.Contains(fmt.Sprint(lines[len(lines)-1].ContextMap()), syscall.ENOSPC.Error()) {
				t.Errorf("the log has %v", lines)
			}
		})
	}
}

func writeUntilRefused(t *testing.T, s *Store) {
	for err := error(nil); err == nil; {
		err = s.Update(t.Context(), func(w store.Writer) error { return w.SetMeta("filler", strings.Repeat("x", 32<<10)) })
	}
}

func TestNewFoldersSurvivePowerLoss(t *testing.T) {
	files := vfs.NewCrashableMem()
	storetest.Put(t, open(t, "lib/udgate/store", files), storetest.Entry("a/", ""))
	if got := storetest.Keys(t, open(t, "lib/udgate/store", files.CrashClone(vfs.CrashCloneCfg{}))); len(got) != 1 {
		t.Errorf("after the crash the store has %q", got)
	}
}
