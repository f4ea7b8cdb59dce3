package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Program returns the path of an outside program. Where it is missing the test
// is skipped, or under CI=true fails.
func Program(t testing.TB, name string) string {
	t.Helper()
	// Servers are in sbin, which is not on an ordinary user's PATH.
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name)
	return ""
}

// Python returns the path of a Python that has a module, as [Program] does.
func Python(t testing.TB, module string) string {
	t.Helper()
	const python3 = "/usr/bin/python3" // Debian's packages are for this one, whatever PATH has
	if exec.Command(python3, "-c", "import "+module).Run() != nil {
		Missing(t, "the Python module "+module)
	}
	return python3
}

// Missing skips the test for want of something, or under CI=true fails it.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed, and CI must run this test", what)
	}
	t.Skipf("%s is not installed", what)
}
