package deploy

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A host stands for a machine, a container or a pod. It has udgate's folders
// under a temporary one, and a free loopback address for each of its ports.
type host struct {
	t     *testing.T
	root  string
	env   []string
	ports map[string]string // "8080" to an address
	open  map[string]bool   // the ports that were asked for on every interface
	peers map[string]string // "name:8080" to an address
}

func newHost(t *testing.T) *host {
	return &host{t: t, root: t.TempDir(), ports: map[string]string{}, open: map[string]bool{}}
}

var (
	folders   = regexp.MustCompile(`/(etc|var/lib|var/log|usr/share)/udgate|/run/secrets`)
	addresses = regexp.MustCompile(`[\w.-]*:\d{4}\b`)
	comments  = regexp.MustCompile(`(?m)^\s*#.*$`)
)

// move returns text with its paths, hosts and ports moved to this host's.
func (h *host) move(text string) string {
	text = addresses.ReplaceAllStringFunc(comments.ReplaceAllString(text, ""), func(addr string) string {
		name, port, _ := strings.Cut(addr, ":")
		if name == "" || name == "127.0.0.1" {
			h.open[port] = h.open[port] || name == ""
			return h.port(port)
		}
		if h.peers[addr] == "" {
			h.t.Fatalf("nothing in the deployment serves %s", addr)
		}
		return h.peers[addr]
	})
	return folders.ReplaceAllStringFunc(text, func(folder string) string { return h.root + folder })
}

func (h *host) port(number string) string {
	if h.ports[number] == "" {
		h.ports[number] = testenv.FreeAddr(h.t)
	}
	return h.ports[number]
}

// fromOutside returns the address of a port that other hosts must be able to reach.
func (h *host) fromOutside(port string) string {
	h.t.Helper()
	if !h.open[port] {
		h.t.Fatalf("nothing listens on port %s beyond loopback", port)
	}
	return h.port(port)
}

func (h *host) write(path, content string) {
	path = filepath.Join(h.root, path)
	testenv.Must(h.t, os.MkdirAll(filepath.Dir(path), 0o755))
	testenv.Must(h.t, os.WriteFile(path, []byte(content), 0o644))
}

// udgate returns the command with this host's environment, and nothing of the test's.
func (h *host) udgate(arguments ...string) *exec.Cmd {
	cmd := testenv.Udgate(h.t)
	cmd.Dir, cmd.Env = h.t.TempDir(), []string{}
	for _, argument := range arguments {
		cmd.Args = append(cmd.Args, h.move(argument))
	}
	for _, variable := range h.env {
		cmd.Env = append(cmd.Env, h.move(variable))
	}
	// The working folder is read-only in every deployment.
	h.t.Cleanup(func() {
		if written, _ := os.ReadDir(cmd.Dir); len(written) > 0 {
			h.t.Errorf("%s wrote %s into its working folder", cmd, written[0].Name())
		}
	})
	return cmd
}

// admin returns a client with the password that the first start made.
func (h *host) admin() dt.Client {
	password := strings.TrimSpace(read(h.t, h.root, "var/lib/udgate/admin-password"))
	return dt.New(h.t, "http://"+h.port("8080")+"/ud", "admin", password)
}
