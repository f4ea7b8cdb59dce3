package testenv

import (
	"os"
	"slices"
	"sync"
	"testing"
)

// atExit has what Main does when a package's tests have ended.
var atExit struct {
	sync.Mutex
	cleanups []func()
}

// Lasting returns a t whose servers, ports and folders last until Main ends, so
// that a package's tests can share a server that is slow to start.
func Lasting(t testing.TB) testing.TB {
	return lasting{t}
}

type lasting struct {
	testing.TB
}

func (lasting) Cleanup(f func()) {
	atExit.Lock()
	defer atExit.Unlock()
	atExit.cleanups = append(atExit.cleanups, f)
}

func (l lasting) TempDir() string {
	return shortTempDir(l)
}

func endLasting() {
	for _, cleanup := range slices.Backward(atExit.cleanups) {
		cleanup()
	}
}

// shortTempDir is TempDir with a path that leaves room for a socket's name.
func shortTempDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "udgate-test")
	Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}
