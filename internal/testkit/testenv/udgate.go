package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/udgate/udgate/schemas"
)

var binaryDir string

// Main runs the tests of a package that calls Udgate or Lasting, and cleans up after them.
func Main(m *testing.M) {
	m.Run()
	endLasting()
	if binaryDir != "" {
		_ = os.RemoveAll(binaryDir) // it is in the system's temporary folder
	}
}

var buildUdgate = sync.OnceValues(func() (binary string, err error) {
	if binary = os.Getenv("TEST_BINARY"); binary != "" {
		return binary, nil
	}
	if binaryDir, err = os.MkdirTemp("", "udgate-test"); err != nil {
		return "", err
	}
	binary = filepath.Join(binaryDir, "udgate")
	build := exec.Command("go", "build", "-o", binary, "github.com/udgate/udgate/cmd/udgate")
	build.Dir = packageDir
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building udgate: %w\n%s", err, output)
	}
	return binary, nil
})

// Udgate returns the udgate command, built once for the package's tests, with
// AdminPassword in its environment. TEST_BINARY names another, such as a release's.
func Udgate(t testing.TB, arguments ...string) *exec.Cmd {
	t.Helper()
	Slow(t)
	binary, err := buildUdgate()
	Must(t, err)
	cmd := exec.Command(binary, arguments...)
	cmd.Env = append(os.Environ(), "UDGATE_ADMIN_PASSWORD="+AdminPassword)
	return cmd
}

// File writes a file that is removed when the test ends, and returns its path.
func File(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// ExampleModel returns the flags for what --demo sets, apart from its subscribers and its
// history. more is further text for the configuration file, which ends in the section "udr".
func ExampleModel(t testing.TB, more string) []string {
	const model = `udr:
  subscriber_classes: [udrSubscriber]
  unique_attributes: [imsi, msisdn]
  indexes: {iccid: [equality], impi: [equality], impu: [equality]}
`
	return []string{"--demo=false", "--schema", File(t, "subscriber.schema", schemas.SubscriberSchema), "--config", File(t, "udgate.yaml", model+more)}
}

// ExampleParents is the LDIF of the entries that the example's subscribers and aliases lie below.
const ExampleParents = "dn: ou=subscribers,dc=udr\nobjectClass: organizationalUnit\nou: subscribers\n\n" +
	"dn: ou=identities,dc=udr\nobjectClass: organizationalUnit\nou: identities\n\n"
