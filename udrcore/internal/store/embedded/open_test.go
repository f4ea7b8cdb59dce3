package embedded

import (
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/storetest"
)

func open(t *testing.T, dir string, files vfs.FS) *Store {
	t.Helper()
	s, err := Open(dir, Options{FS: files, CacheSize: 1 << 20})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() }) // it fails where a test broke the disk
	return s
}

func TestStoreSuite(t *testing.T) {
	storetest.Run(t, func(t *testing.T) store.Store { return open(t, t.TempDir(), nil) })
}

func TestStoreSuiteWhileLoading(t *testing.T) {
	storetest.Run(t, func(t *testing.T) store.Store {
		s, err := Open(t.TempDir(), Options{Loading: true, CacheSize: 1 << 20})
		if err != nil {
			t.Fatal(err)
		}
		return s
	})
}

func TestLockedFolderIsNamed(t *testing.T) {
	dir := t.TempDir()
	open(t, dir, nil)
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), dir+" is locked by another udgate") {
		t.Fatalf("second Open: %v", err)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	files := vfs.NewMem()
	s := open(t, "store", files)
	if err := s.db.Set([]byte{spaceVersion}, []byte("4"), pebble.Sync); err != nil {
		t.Fatal(err)
	}
	s.Close()
	if _, err := Open("store", Options{FS: files}); err == nil || !strings.Contains(err.Error(), `format version is "4"`) {
		t.Fatalf("Open: %v", err)
	}
}
