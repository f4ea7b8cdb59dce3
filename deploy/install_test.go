package deploy

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func requireStatic(t *testing.T, binary, version string) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("the binary is for Linux")
	}
	file, err := elf.Open(binary)
	testenv.Must(t, err)
	defer file.Close()
	if file.Section(".interp") != nil {
		t.Errorf("%s is linked dynamically", binary)
	}
	same(t, "the version", version, strings.Fields(run(t, exec.Command(binary, "version")))[1])
}

// requireDemo runs the main job with a binary that is outside the checkout.
func requireDemo(t *testing.T, binary string) {
	t.Helper()
	h := newHost(t)
	cmd := h.udgate("serve", "--demo", "--data=/var/lib/udgate", "--listen=:8080", "--ldap-listen=:3389", "--admin-listen=:9464")
	cmd.Path = binary
	p := serve(t, cmd)
	waitForOK(t, "http://"+h.port("8080")+"/readyz")
	requireDemoSubscriber(t, h.admin())
	stop(t, p)
}

func only(t *testing.T, pattern ...string) string {
	t.Helper()
	found, err := filepath.Glob(filepath.Join(pattern...))
	if len(found) != 1 {
		t.Fatalf("want one %s, got %v, %v", filepath.Join(pattern...), found, err)
	}
	return found[0]
}

func TestMakeDist(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "dpkg-deb")
	dist := t.TempDir()
	run(t, command(t, "make", "-C", "..", "dist", "DIST="+dist, "VERSION=v1.2.0-rc1"))

	t.Run("the tarball", func(t *testing.T) {
		folder := t.TempDir()
		run(t, command(t, "tar", "-C", folder, "-xzf", only(t, dist, "*.tar.gz")))
		top := only(t, folder, "udgate-1.2.0-rc1-linux-*")
		only(t, top, "deploy/systemd/udgate.service")
		requireStatic(t, only(t, top, "udgate"), "v1.2.0-rc1")
		requireDemo(t, only(t, top, "udgate"))
	})
	t.Run("the deb", func(t *testing.T) {
		root := filepath.Join(t.TempDir(), "root")
		run(t, command(t, "dpkg-deb", "--raw-extract", only(t, dist, "udgate_1.2.0~rc1_*.deb"), root))
		requireDemo(t, only(t, root, "usr/bin/udgate"))
		only(t, root, "usr/lib/systemd/system/udgate.service")
		only(t, root, "usr/share/doc/udgate/docs/reference/deployment.md")
		only(t, root, "usr/share/doc/udgate/docs/guides/production.md")
		only(t, root, "usr/share/udgate/subscriber.schema")

		var inEtc []string
		files, _ := filepath.Glob(root + "/etc/*/*") // the pattern is valid
		for _, file := range files {
			inEtc = append(inEtc, strings.TrimPrefix(file, root))
		}
		same(t, "conffiles", inEtc, strings.Fields(read(t, root, "DEBIAN/conffiles")))
		for _, script := range []string{"postinst", "prerm", "postrm"} {
			run(t, command(t, "sh", "-n", only(t, root, "DEBIAN", script)))
		}
		// dpkg removes what a package owns, so this one must own no data.
		if _, err := os.Stat(root + "/var"); err == nil {
			t.Error("the package has files in /var")
		}
	})
}

func TestDebianVersionsSortAsReleasesDo(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "dpkg-deb")
	previous := "0"
	for _, version := range []string{"v0.0.0-9-gfff", "v0.0.0-10-gaaa", "v1.2.0-rc1", "v1.2.0-rc1-2-gabc", "v1.2.0", "v1.2.0-3-gabc", "v1.2.0-3-gabc-dirty", "v1.2.1"} {
		dist := filepath.Dir(testenv.File(t, "udgate", ""))
		run(t, exec.Command("./package.sh", dist, version, "amd64"))
		current := strings.TrimSpace(run(t, command(t, "dpkg-deb", "--field", only(t, dist, "*.deb"), "Version")))
		run(t, command(t, "dpkg", "--compare-versions", previous, "lt", current))
		previous = current
	}
}

func TestGoInstallInAClone(t *testing.T) {
	testenv.Slow(t)
	checkout, err := filepath.Abs("..")
	testenv.Must(t, err)
	if _, err := os.Stat(filepath.Join(checkout, ".git")); err != nil {
		t.Skip("this is no git checkout")
	}
	clone, bin := t.TempDir(), t.TempDir()
	run(t, command(t, "git", "clone", "--quiet", "--depth=1", "file://"+checkout, clone))
	// These settings are those of `make dist`, so that the two share the build cache.
	install := command(t, "go", "install", "-trimpath", "./cmd/udgate")
	install.Dir, install.Env = clone, append(os.Environ(), "GOBIN="+bin, "CGO_ENABLED=0")
	run(t, install)
	testenv.Must(t, os.RemoveAll(clone))
	requireDemo(t, only(t, bin, "udgate"))
}
