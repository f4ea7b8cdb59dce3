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

// findShared looks for the checkout upwards from the package under test.
func findShared(relativePath string) (path string, found bool) {
	for dir := packageDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if exists(filepath.Join(dir, "go.mod")) {
			path = filepath.Join(dir, "..", "shared", filepath.FromSlash(relativePath))
			return path, exists(path)
		}
	}
	return "", false
}

// packageDir is read before any test can change the working directory.
var packageDir, _ = filepath.Abs(".")

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
