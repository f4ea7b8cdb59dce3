package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// run runs a command to its end, checks its status and what it says, and returns
// its standard output.
func run(t *testing.T, stdin string, arguments []string, status int, says ...string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := testenv.Udgate(t, arguments...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	_ = cmd.Run() // the status tells
	output := stdout.String() + stderr.String()
	if cmd.ProcessState.ExitCode() != status || slices.ContainsFunc(says, func(text string) bool { return !strings.Contains(output, text) }) {
		t.Fatalf("udgate %v: want status %d and %q, got %v\n%s", arguments, status, says, cmd.ProcessState, output)
	}
	return stdout.String()
}

func (s *server) send(arguments ...string) []string {
	return append([]string{"send", "--url", "http://" + s.listen + "/dsml"}, arguments...)
}

func unit(name string) string {
	return fmt.Sprintf("dn: ou=%s,dc=udr\nobjectClass: organizationalUnit\nou: %[1]s\n\n", name)
}

func (s *server) units() []string {
	return s.Do(dt.Subtree(testenv.Suffix, "ou")).Values("ou")
}

func TestSendSplitsALargeFile(t *testing.T) {
	s := startServer(t, "serve", configFile(t, "gateway: {limits: {batch_operations: 10}}"))
	var file strings.Builder
	for i := range 95 {
		file.WriteString(unit(fmt.Sprint(i)))
	}
	run(t, file.String(), s.send("-"), 1, "batch_operations", "95 not run")
	run(t, file.String(), s.send("-", "--batch-size", "10"), 0, "95 succeeded")
	same(t, 95, len(s.units()))
}

func TestSendStopsAtAFailureUnlessToldOtherwise(t *testing.T) {
	s := startServer(t, "serve")
	file := unit("a") + "dn: ou=b,dc=udr\nobject class: x\n\n" + unit("a") + unit("c")
	run(t, file, s.send("-"), 2, "line 6: ", "1 succeeded, 1 failed, 0 with an unknown outcome, 2 not run")
	same(t, []string{"a"}, s.units())

	rejects := filepath.Join(t.TempDir(), "rejects.ldif")
	run(t, file, s.send("-", "--rejects", rejects), 2, `line 1: add "ou=a,dc=udr": entryAlreadyExists`, "1 succeeded, 3 failed")
	same(t, []string{"a", "c"}, s.units())
	run(t, file, s.send("-", "--rejects", rejects), 1, "exists")
	run(t, file, s.send("-", "--rejects", "-"), 1, "name a file")

	rejected, err := os.ReadFile(rejects)
	testenv.Must(t, err)
	run(t, strings.Replace(string(rejected), "object class: x", "objectClass: organizationalUnit\nou: b", 1), s.send("-", "--continue"), 2, "1 succeeded, 2 failed")
	same(t, []string{"a", "b", "c"}, s.units())
}

func TestSendTakesDSML(t *testing.T) {
	s := startServer(t, "serve")
	add := func(name string) string {
		return dt.Add("ou="+name+",dc=udr", "objectClass=organizationalUnit", "ou="+name)
	}
	found := run(t, dt.Batch("", add("a"), dt.Abandon(1), dt.Read("ou=a,dc=udr", "ou"), dt.Compare("ou=a,dc=udr", "ou", "b")), s.send("-", "--batch-size", "1"), 0, "4 succeeded")
	same(t, "dn: ou=a,dc=udr\nou: a\n\n# request 4: compareFalse\n\n", found)

	run(t, dt.Batch("", add("b"), "<wrong/>"), s.send("-"), 1, "line 3, <wrong>")
	rejects := filepath.Join(t.TempDir(), "rejects.xml")
	run(t, dt.Envelope(dt.Atomic, dt.Batch("", add("b"), add("a"))), s.send("-", "--batch-size", "1", "--rejects", rejects), 2, "0 succeeded, 1 failed", "1 not run")
	same(t, []string{"a"}, s.units())

	s.Do(dt.Delete("ou=a,dc=udr")).Want(t, 200, "success")
	run(t, "", s.send(rejects), 0, "2 succeeded")
}

func TestSendKeepsTheOrderOfRejects(t *testing.T) {
	s := startServer(t, "serve")
	rejects := filepath.Join(t.TempDir(), "rejects.ldif")
	parent, child := unit("a"), strings.Replace(unit("b"), ",dc=udr", ",ou=a,dc=udr", 1)
	run(t, parent+child+unit("a"), s.send("-", "--atomic", "--rejects", rejects), 2, "1 failed", "2 not run")
	run(t, "", s.send(rejects, "--continue"), 2, "2 succeeded, 1 failed", "line 12: ")
}

func TestSendTellsWhatItCannotKnow(t *testing.T) {
	upstream := fakeldap.Start(t, fakeldap.On[*ldapwire.AddRequest](fakeldap.Hangup))
	s := startServer(t, "gateway", "--upstream", upstream.URL)
	run(t, unit("a")+unit("b"), s.send("-"), 3, "1 with an unknown outcome, 1 not run")
	upstream.Stop()
	run(t, unit("a")+unit("b"), s.send("-", "--continue"), 1, "couldNotConnect", "2 not run")
	run(t, unit("a"), []string{"send", "-", "--url", "http://" + s.listen + "/elsewhere"}, 1, "404", "1 not run")
	run(t, unit("a"), []string{"send", "-", "--url", "http://" + testenv.FreeAddr(t)}, 1, "cannot be reached", "1 not run")
	run(t, unit("a"), s.send("-", "--user", "other"), 1, "UDGATE_PASSWORD")
}

func TestAHashedPasswordBinds(t *testing.T) {
	hash := strings.TrimSpace(run(t, "pass word\r\n", []string{"hash-password"}, 0))
	s := startServer(t, "serve", configFile(t, "udr: {applications: {a: {}}, front_ends: [{id: fe, application: a, password_hash: '"+hash+"'}]}"))
	s.As("fe", "pass word").Do().Want(t, 200)
	s.As("fe", hash).Do().Want(t, 401, "!authenticationFailed")
	run(t, "", []string{"hash-password"}, 1, "one password")
}

func TestConfigCheckAndPrint(t *testing.T) {
	data := filepath.Join(t.TempDir(), "data")
	good := configFile(t, "udr: {applications: {a: {}}, front_ends: [{id: fe, application: a, password: SECRET}]}\nsubscribe_url: http://u:SECRET@udr/ud")
	run(t, "", []string{"config", "check", good, "--data", data}, 0, "valid")
	if _, err := os.Stat(data); err == nil {
		t.Error("the check made the data folder")
	}
	run(t, "", []string{"config", "check", configFile(t, "udr: {front_ends: [{id: fe, application: none}]}")}, 1, "udr.front_ends[0].application")
	run(t, "", []string{"config", "check", "--listen", "8080"}, 1, "a host and a port")

	printed := run(t, "", []string{"config", "print", good, "--upstream", "ldap://a"}, 0, "id: fe", "- ldap://a", "admin_password: (hidden)")
	same(t, false, strings.Contains(printed, "SECRET") || strings.Contains(printed, testenv.AdminPassword))
}

func TestSmallCommands(t *testing.T) {
	s := startServer(t, "gateway", "--upstream", "ldap://"+testenv.FreeAddr(t))
	run(t, "", []string{"healthcheck", "--url", "http://" + s.listen + "/healthz"}, 0, "ok")
	run(t, "", []string{"healthcheck", "--url", "http://" + s.listen + "/readyz"}, 1, "no LDAP server is reachable")
	run(t, "", []string{"version"}, 0, "udgate ", "go1.")
	run(t, "", []string{"completion", "bash"}, 0, "complete ")
	run(t, "", []string{"gateway", "--listen", "127.0.0.1:0"}, 1, "--upstream")
	run(t, "", []string{"serv"}, 1, "Did you mean")
}
