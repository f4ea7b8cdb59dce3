package e2e

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func TestMain(m *testing.M) {
	testenv.Main(m)
}

// A server is a udgate process, and the administrator's client for it.
type server struct {
	*testenv.Process
	dt.Client
	listen, ldapListen, data string
	arguments                []string
}

// startServer runs serve, gateway or udr on addresses of its own.
func startServer(t *testing.T, command string, arguments ...string) *server {
	s := &server{listen: testenv.FreeAddr(t), ldapListen: testenv.FreeAddr(t), data: t.TempDir()}
	s.arguments = []string{command, "--listen", s.listen, "--admin-listen="}
	if command != "gateway" {
		s.arguments = append(s.arguments, "--ldap-listen", s.ldapListen, "--data", s.data)
	}
	s.arguments = append(s.arguments, arguments...)
	s.Client = dt.New(t, "http://"+s.listen+"/ud", testenv.AdminDN, testenv.AdminPassword)
	s.start(t)
	return s
}

func (s *server) start(t *testing.T) {
	s.Process = testenv.Start(t, testenv.Udgate(t, s.arguments...))
	waitForOutput(t, s.Process, "serving")
}

func waitForOutput(t *testing.T, p *testenv.Process, text string) {
	t.Helper()
	testenv.Eventually(t, "udgate prints "+text, func() bool {
		exited, found := p.Exited(), strings.Contains(p.Output(), text)
		if exited && !found {
			t.Fatalf("udgate ended:\n%s", p.Output())
		}
		return found
	})
}

func configFile(t *testing.T, yaml string) string {
	return "--config=" + testenv.File(t, "udgate.yaml", yaml)
}

const firstSubscriber = "imsi=001010000000001,ou=subscribers,dc=udr"

func TestTheDemoPrintsACommandThatWorks(t *testing.T) {
	testenv.Program(t, "curl")
	cmd := testenv.Udgate(t, "serve", "--demo", "--listen", testenv.FreeAddr(t), "--ldap-listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0")
	cmd.Dir, cmd.Env = t.TempDir(), nil // with no password given, and the default data folder
	p := testenv.Start(t, cmd)
	waitForOutput(t, p, "</Envelope>'")
	_, printed, _ := strings.Cut(p.Output(), "\ncurl ")
	printed, _, _ = strings.Cut(printed, "\n\n")
	output, err := exec.Command("sh", "-c", "curl "+printed).Output()
	if err != nil || !bytes.Contains(output, []byte("<value>15550100001</value>")) {
		t.Fatalf("curl %s\ngave %v\n%s", printed, err, output)
	}
	info, err := os.Stat(filepath.Join(cmd.Dir, "udgate-data", "admin-password"))
	testenv.Must(t, err)
	same(t, fs.FileMode(0o600), info.Mode())
}

func TestAnAcknowledgedWriteSurvivesKill9(t *testing.T) {
	s := startServer(t, "serve")
	s.Do(dt.Add(people, "objectClass=organizationalUnit", "ou=people")).Want(t, 200, "success")
	var acknowledged sync.Map
	var count atomic.Int64
	for round := range 3 {
		var writers sync.WaitGroup
		for writer := range 8 {
			writers.Go(func() {
				for i := 0; ; i++ {
					uid := fmt.Sprintf("%d-%d-%d", round, writer, i)
					response, err := s.Send(t.Context(), strings.NewReader(dt.Batch("", person(uid))))
					if err != nil {
						return
					}
					if _ = response.Body.Close(); response.StatusCode == http.StatusOK {
						acknowledged.Store(uid, true)
						count.Add(1)
					}
				}
			})
		}
		testenv.Eventually(t, "writes are under way", func() bool { return count.Load() > int64(round+1)*200 })
		s.Kill()
		writers.Wait()
		s.start(t)
	}
	stored := s.Do(dt.Subtree(people, "uid")).Want(t, 200, "success").Values("uid")
	for uid := range acknowledged.Range {
		if !slices.Contains(stored, uid.(string)) {
			t.Errorf("%s was acknowledged, and is lost", uid)
		}
	}
}

func TestSIGTERMLetsRunningRequestsFinish(t *testing.T) {
	upstream := fakeldap.Start(t, fakeldap.OnOperations(fakeldap.Stall))
	s := startServer(t, "gateway", "--upstream", upstream.URL, configFile(t, "shutdown_timeout: 3s"))
	finishes := s.Go("", dt.Delete("cn=a"))
	testenv.Eventually(t, "the first is running", func() bool { return len(upstream.Operations()) == 1 })
	hangs := s.Go("", dt.Delete("cn=b"))
	testenv.Eventually(t, "the second is running", func() bool { return len(upstream.Operations()) == 2 })

	s.Signal(t, syscall.SIGTERM)
	testenv.Eventually(t, "no connection is accepted", func() bool { return !testenv.Accepts(s.listen) })
	upstream.Operations()[0].Answer(ldapwire.Success)
	(<-finishes).Want(t, 200, "success")
	(<-hangs).Want(t, 502, "!connectionClosed").Says(t, "outcome unknown")
	same(t, 0, s.Wait(t))
}

func TestAStartThatFailsIsOneLineThatSaysWhatToDo(t *testing.T) {
	running := startServer(t, "serve")
	free := []string{"--listen", "127.0.0.1:0", "--ldap-listen", "127.0.0.1:0", "--data", t.TempDir()}
	notPEM := testenv.File(t, "cert.pem", "text")
	for want, arguments := range map[string][]string{
		"choose another address with --ldap-listen":                            {"--ldap-listen", running.ldapListen},
		"use another data folder":                                              {"--data", running.data},
		"must be a PEM certificate":                                            {configFile(t, fmt.Sprintf("tls: {certificate_file: %s, key_file: %[1]s}", notPEM))},
		`udgate.yaml: line 3: gateway.limits: the key "bodysize" is not known`: {configFile(t, "gateway:\n  limits:\n    bodysize: 1")},
		"model.schema:2:":                                                      {"--schema", testenv.File(t, "model.schema", "# a model\nattributetype ( 1.2.3 NAME 'a' SUP unheardOf )\n")},
		"see `udgate serve --help`":                                            {"--upstream", "ldap://127.0.0.1:1"},
	} {
		output, err := testenv.Udgate(t, slices.Concat([]string{"serve"}, free, arguments)...).CombinedOutput()
		if err == nil || !bytes.Contains(output, []byte(want)) || bytes.Count(output, []byte("\n")) != 1 {
			t.Errorf("want one line with %q, and got %v\n%s", want, err, output)
		}
	}
}

func TestAFlagBeatsTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	t.Setenv("UDGATE_SUFFIX", "dc=environment")
	t.Setenv("UDGATE_LISTEN", "127.0.0.1:1")
	t.Setenv("UDGATE_SUFIX", "misspelt")
	s := startServer(t, "serve", configFile(t, "suffix: dc=file\nlisten: 127.0.0.1:2\ngateway: {limits: {batch_operations: 1}}"))
	admin := s.As("admin", testenv.AdminPassword)
	same(t, []string{"dc=environment"}, admin.Do(dt.Read("", "namingContexts")).Values("namingContexts"))
	admin.Do(dt.WhoAmI, dt.WhoAmI).Want(t, 400, "!malformedRequest")
	waitForOutput(t, s.Process, "UDGATE_SUFIX")
}

func TestTLSOnEveryLink(t *testing.T) {
	authority := testenv.Certificates(t)
	own, client := authority.Issue(t, "udgate"), authority.Issue(t, "hss-1.example")
	serving := fmt.Sprintf("tls: {certificate_file: %s, key_file: %s, client_ca_file: %s}\n", own.CertFile, own.KeyFile, authority.File)
	ldaps := testenv.FreeAddr(t)
	udr := startServer(t, "udr", "--demo", "--ldaps-listen", ldaps, configFile(t, serving))

	const gatewaySection = "gateway: {pool: {start_tls: true}, client_certificates: {hss-1.example: {name: admin, password: " + testenv.AdminPassword + "}}}\n"
	trusting := "client_tls: {ca_file: " + authority.File + "}\n"
	for _, c := range []struct {
		upstream, config string
		status           int
		outcome          string
	}{
		{"ldaps://" + ldaps, trusting, 200, "success"},
		{"ldap://" + udr.ldapListen, trusting, 200, "success"},
		{"ldaps://" + ldaps, "", 503, "!couldNotConnect"},
		{"ldap://" + udr.ldapListen, "", 503, "!couldNotConnect"},
	} {
		s := startServer(t, "gateway", "--upstream", c.upstream, configFile(t, serving+gatewaySection+c.config))
		secure := dt.New(t, "https://"+s.listen+"/ud", "", "")
		secure.HTTP.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: authority.Roots, Certificates: []tls.Certificate{client.TLS}}
		secure.Do(dt.Read(firstSubscriber)).Want(t, c.status, c.outcome)
	}
}

func TestAClearKeyReachesNeitherTheStoreNorTheLog(t *testing.T) {
	const (
		key      = "465b5ce8b199b49faa5f0a2ee238a6bc"
		authData = "profile=auth," + firstSubscriber
	)
	s := startServer(t, "serve", "--demo", "--log-level", "debug", configFile(t, `
gateway:
  sensitive: {key_file: `+testenv.File(t, "keys", "k1 "+strings.Repeat("5a", 32))+`, attributes: [authKey], readers: [admin]}
udr:
  encrypted_attributes: [authKey, authOpc]`))
	s.Do(dt.Modify(authData, "replace", "authKey", key)).Want(t, 200, "success")
	for _, refused := range []string{dt.Modify(authData, "replace", "authOpc", key), dt.Compare(authData, "authKey", key), "<x>&" + key + ";</x>"} {
		if got := s.Do(refused); got.Status != http.StatusBadRequest || strings.Contains(got.Body, key) {
			t.Errorf("got %d %s", got.Status, got.Body)
		}
	}
	s.As("admin", key).Do().Want(t, 401, "!authenticationFailed")
	same(t, []string{key}, s.As("admin", testenv.AdminPassword).Do(dt.Read(authData)).Values("authKey"))
	stored := s.Do(dt.Read(authData)).Values("authKey")[0] // under a name that is not listed

	s.Kill() // which leaves the writes in the log file, where they are not compressed
	everything := s.Output()
	testenv.Must(t, filepath.WalkDir(s.data, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			content, _ := os.ReadFile(path)
			everything += string(content)
		}
		return err
	}))
	for text, want := range map[string]bool{stored: true, key: false, strings.Repeat("5a", 32): false, testenv.AdminPassword: false} {
		if strings.Contains(everything, text) != want {
			t.Errorf("looking for %s in the data folder and the log, found it: %v", text, !want)
		}
	}
}
