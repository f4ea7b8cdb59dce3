package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Shared returns the path of a file in ../shared, the folder beside the checkout
// that holds the standards' own files. They are no part of the project, so where
// the file is absent the test is skipped, under CI too.
func Shared(t testing.TB, relativePath string) string {
	t.Helper()
	path, found := findShared(relativePath)
	if !found {
		t.Skipf("../shared/%s is not beside the checkout", relativePath)
	}
	return path
}

func findShared(relativePath string) (path string, found bool) {
	path = filepath.Join(checkout(), "..", "shared", filepath.FromSlash(relativePath))
	return path, checkout() != "" && exists(path)
}

// Root returns the top folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	if checkout() == "" {
		t.Fatalf("there is no go.mod above %s", packageDir)
	}
	return checkout()
}

// checkout looks for go.mod upwards from the package under test.
func checkout() string {
	for dir := packageDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if exists(filepath.Join(dir, "go.mod")) {
			return dir
		}
	}
	return ""
}

// packageDir is read before any test can change the working directory.
var packageDir, _ = filepath.Abs(".")

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
