package manual

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/sealed"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func waitFor(t *testing.T, p *testenv.Process, text string) {
	t.Helper()
	testenv.Eventually(t, "it prints "+text, func() bool {
		exited, found := p.Exited(), strings.Contains(p.Output(), text)
		if exited && !found {
			t.Fatalf("it ended without printing %q:\n%s", text, p.Output())
		}
		return found
	})
}

// The README's commands run as they stand, but for the program's path and ports.
func TestTheREADMEsFirstFiveMinutes(t *testing.T) {
	testenv.Program(t, "curl")
	dir, udgate := t.TempDir(), testenv.Udgate(t).Path
	listen, notify := testenv.FreeAddr(t), testenv.FreeAddr(t)
	local := strings.NewReplacer(
		"go run ./cmd/udgate serve", "exec "+udgate+" serve --ldap-listen 127.0.0.1:0 --admin-listen 127.0.0.1:0 --listen "+listen,
		"go run ./cmd/udgate watch", "exec "+udgate+" watch --url http://"+listen+"/ud --listen "+notify,
		"go run ./cmd/udgate subscriber", udgate+" subscriber --url=http://"+listen+"/dsml",
		"127.0.0.1:8080", listen)
	commands, outputs := blocks(t, "README.md", "sh"), blocks(t, "README.md", "text")
	if len(commands) != 4 || len(outputs) != 2 {
		t.Fatalf("the README has %d commands and %d outputs", len(commands), len(outputs))
	}
	start := func(command string) *testenv.Process {
		cmd := exec.Command("sh", "-ec", local.Replace(command))
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "UDGATE_UDR_ADMIN_NOTIFY_URL=http://"+notify)
		return testenv.Start(t, cmd)
	}

	waitFor(t, start(commands[0]), "demo data")
	watch := start(commands[1])
	waitFor(t, watch, "subscribed")
	work := start(commands[2])
	for _, text := range []string{"2 added", "dn: imsi=001010000000102,ou=subscribers,dc=udr\n", "changed imsi=001010000000102"} {
		waitFor(t, work, text)
	}
	waitFor(t, watch, outputs[0])
	query := start(commands[3])
	query.Wait(t)
	if reply := strings.ReplaceAll(regexp.QuoteMeta(outputs[1]), `\.\.\.`, "[^>]*"); !regexp.MustCompile(reply).MatchString(query.Output()) {
		t.Errorf("the reply is\n%s", query.Output())
	}
}

func startDemo(t *testing.T) (c dt.Client, admin string) {
	listen, admin := testenv.FreeAddr(t), testenv.FreeAddr(t)
	cmd := testenv.Udgate(t, "serve", "--demo", "--data", t.TempDir(), "--listen", listen, "--admin-listen", admin, "--ldap-listen", "127.0.0.1:0")
	cmd.Env = append(cmd.Env, "UDGATE_UDR_ADMIN_NOTIFY_URL=http://"+testenv.FreeAddr(t))
	waitFor(t, testenv.Start(t, cmd), "demo data")
	return dt.New(t, "http://"+listen+"/ud", "admin", testenv.AdminPassword), admin
}

func TestTheSOAPExamplesSucceed(t *testing.T) {
	c, _ := startDemo(t)
	examples := blocks(t, "docs/reference/soap.md", "xml")
	c.Post(examples[0]).Want(t, 200, "success")
	c.Post(examples[1]).Want(t, 200, "success", "success", "success")
	c.Post(examples[2]).Want(t, 200, "success")
	c.Post(examples[2]).Want(t, 412, "assertionFailed")
	for _, example := range examples[3:] {
		t.Errorf("this example is not run:\n%s", example)
	}
}

func TestTheMetricsAreThoseThatAreListed(t *testing.T) {
	c, admin := startDemo(t)
	c.Post(read(t, "cmd/udgate/internal/console/examples/13-subscribe.xml")).Want(t, 200)
	c.Do(dt.Modify("imsi=001010000000001,ou=subscribers,dc=udr", "replace", "description", "x")).Want(t, 200, "success")
	response, err := http.Get("http://" + admin + "/metrics")
	testenv.Must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	testenv.Must(t, err)
	sharing := read(t, "docs/reference/sharing.md")
	served := slices.DeleteFunc(matches(`# TYPE (udgate_\w+)`, string(body)), func(name string) bool {
		prefix, kind, isShare := strings.Cut(name, "_share_")
		return isShare && strings.Contains(sharing, "`"+prefix+"`") && strings.Contains(sharing, "`_share_"+kind+"`")
	})
	listed := slices.Compact(slices.Sorted(slices.Values(matches("`(udgate_\\w+)`", read(t, "docs/reference/operation.md")))))
	if slices.Sort(served); !slices.Equal(served, listed) {
		t.Errorf("served: %v\nlisted: %v", served, listed)
	}
}

func TestEveryConfigurationIsValid(t *testing.T) {
	authority := testenv.Certificates(t)
	own := authority.Issue(t, "udgate")
	files := map[string]string{"cert.pem": own.CertFile, "key.pem": own.KeyFile, "ca.pem": authority.File, "keys": testenv.File(t, "keys", "k "+strings.Repeat("00", 32))}
	secret := testenv.File(t, "secret", "p")
	elsewhere := strings.NewReplacer("/usr/share/udgate", filepath.Join(root, "schemas/ldap"), "password_file: hss-1", "password_file: "+secret, "password_file: radius-password", "password_file: "+secret, "password_file: replica-password", "password_file: "+secret, "key_file: keys", "key_file: "+files["keys"])
	for _, page := range pages(t) {
		for _, example := range blocks(t, page, "yaml") {
			if strings.Contains(example, "kustomization") { // the tests of deploy render it
				continue
			}
			example = elsewhere.Replace(example)
			example = regexp.MustCompile(`/etc/udgate/[\w.-]+`).ReplaceAllStringFunc(example, func(path string) string {
				if file, ok := files[filepath.Base(path)]; ok {
					return file
				}
				return secret
			})
			if output, err := testenv.Udgate(t, "config", "check", "--demo", "--config", testenv.File(t, "udgate.yaml", example)).CombinedOutput(); err != nil {
				t.Errorf("%s: %s\n%s", page, output, example)
			}
		}
	}
}

// Each command line must at least have commands and flags that exist.
func TestEveryCommandLineParses(t *testing.T) {
	for _, page := range pages(t) {
		for _, line := range matches(`(?m)^udgate ([^#|<>&\n]*)`, strings.ReplaceAll(strings.Join(blocks(t, page, "sh"), ""), "\\\n", "")) {
			arguments := strings.Fields(line)
			output, err := testenv.Udgate(t, append(arguments, "--help")...).CombinedOutput()
			if err != nil || !strings.Contains(string(output), "udgate "+arguments[0]) {
				t.Errorf("%s: udgate %s: %s", page, line, output)
			}
		}
	}
}

func TestTheLibraryExampleCompiles(t *testing.T) {
	testenv.Slow(t)
	program := testenv.File(t, "main.go", blocks(t, "docs/reference/library.md", "go")[0])
	if output, err := exec.Command("go", "vet", program).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestTheTestVectorOpens(t *testing.T) {
	_, table, _ := strings.Cut(read(t, "docs/reference/formats.md"), "| Test vector")
	cells := matches("`([^`]+)` \\|\n", table)
	keys, err := sealed.ParseKeyring(cells[0] + " " + cells[1])
	testenv.Must(t, err)
	if plain, err := keys.Open(cells[4]); err != nil || plain != cells[3] {
		t.Errorf("it opens as %q, %v", plain, err)
	}
}
