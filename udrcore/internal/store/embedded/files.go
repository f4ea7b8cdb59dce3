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
	return w.watch(name, file), w.faults.inRecovery(err)
}

func (w watchedFS) Rename(old, name string) error { return w.faults.inRecovery(w.FS.Rename(old, name)) }

func (w watchedFS) List(dir string) ([]string, error) {
	names, err := w.FS.List(dir)
	return names, w.faults.inRecovery(err)
}

func (w watchedFS) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := w.FS.ReuseForWrite(old, name, category)
	return w.watch(name, file), err
}

func (w watchedFS) watch(name string, file vfs.File) vfs.File {
	switch {
	case file == nil:
	case strings.HasSuffix(name, ".log"):
		return &watchedFile{File: file, closed: w.faults.logReplaced}
	case w.faults.recovering():
		return &watchedFile{File: file, closed: func(err error) { _ = w.faults.inRecovery(err) }} // Close returns it
	}
	return file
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

// watchedFile reports its first failure when it is closed. Pebble uses it
// from one goroutine at a time.
type watchedFile struct {
	vfs.File
	closed func(error)
	failed error
}

func (f *watchedFile) note(err error) error {
	if f.failed == nil {
		f.failed = err
	}
	return err
}

func (f *watchedFile) Write(p []byte) (int, error) {
	n, err := f.File.Write(p)
	return n, f.note(err)
}

func (f *watchedFile) Sync() error     { return f.note(f.File.Sync()) }
func (f *watchedFile) SyncData() error { return f.note(f.File.SyncData()) }

func (f *watchedFile) Close() error {
	err := f.File.Close()
	f.closed(errors.Join(f.failed, err))
	return err
}
