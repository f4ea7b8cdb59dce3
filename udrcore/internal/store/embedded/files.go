package embedded

import (
	"errors"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// watchedFS reports the failures for which Pebble has a panic and no event.
type watchedFS struct {
	vfs.FS
	faults *faults
}

func (w watchedFS) Unwrap() vfs.FS { return w.FS }

func (w watchedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := w.FS.Create(name, category)
	return w.watch(name, file), err
}

func (w watchedFS) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := w.FS.ReuseForWrite(old, name, category)
	return w.watch(name, file), err
}

func (w watchedFS) watch(name string, file vfs.File) vfs.File {
	if file == nil || !strings.HasSuffix(name, ".log") {
		return file
	}
	return &logFile{File: file, faults: w.faults}
}

func (w watchedFS) OpenDir(name string) (vfs.File, error) {
	dir, err := w.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return folder{dir, w.faults}, nil
}

// folder is synced when Pebble has moved to another manifest, and cannot go back.
type folder struct {
	vfs.File
	faults *faults
}

func (f folder) Sync() error {
	err := f.File.Sync()
	if err != nil {
		f.faults.halt(err)
	}
	return err
}

// logFile remembers its first failure. Pebble uses it from one goroutine at a time.
type logFile struct {
	vfs.File
	faults *faults
	failed error
}

func (l *logFile) note(err error) error {
	if l.failed == nil {
		l.failed = err
	}
	return err
}

func (l *logFile) Write(p []byte) (int, error) {
	n, err := l.File.Write(p)
	return n, l.note(err)
}

func (l *logFile) Sync() error     { return l.note(l.File.Sync()) }
func (l *logFile) SyncData() error { return l.note(l.File.SyncData()) }

func (l *logFile) Close() error {
	err := l.File.Close()
	l.faults.logReplaced(errors.Join(l.failed, err))
	return err
}
