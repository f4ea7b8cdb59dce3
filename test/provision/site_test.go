package provision

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/schemas"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const (
	// Set 1 of TS 35.207.
	testK   = "465b5ce8b199b49faa5f0a2ee238a6bc"
	testOP  = "cdc202d5123e20f62b6d676ac72cb318"
	testOPc = "cd63cb71954a9f4e48a5994e37a02baf"
	otherK  = "000102030405060708090a0b0c0d0e0f"

	exampleModel = `
  subscriber_classes: [udrSubscriber]
  unique_attributes: [imsi, msisdn]
  indexes: {iccid: [equality], impi: [equality], impu: [equality]}`
)

// A site is a gateway with an empty directory behind it, and a user of it. The gateway
// encrypts keys, and decrypts them for the site's own SOAP client.
type site struct {
	t         *testing.T
	url, user string
	soap      dt.Client
	keyFile   string
	arguments []string
	server    *testenv.Process
}

func newSite(t *testing.T, admin, config string, arguments ...string) *site {
	listen := testenv.FreeAddr(t)
	s := &site{t: t, url: "http://" + listen + "/dsml", user: admin, keyFile: testenv.File(t, "keys", "old "+strings.Repeat("11", 32)+"\n")}
	if !strings.Contains(config, "gateway:") {
		config += fmt.Sprintf("\ngateway: {sensitive: {key_file: %s, attributes: [authKey, authOpc], readers: [%q]}}", s.keyFile, admin)
	}
	s.soap = dt.New(t, "http://"+listen+"/ud", admin, testenv.AdminPassword)
	s.arguments = slices.Concat(arguments, []string{"--listen", listen, "--config", testenv.File(t, "udgate.yaml", config)})
	s.start()
	return s
}

func (s *site) start() {
	s.server = testenv.Start(s.t, testenv.Udgate(s.t, s.arguments...))
	testenv.Eventually(s.t, "the gateway has an upstream", func() bool {
		if s.server.Exited() {
			s.t.Fatal(s.server.Output())
		}
		return strings.Contains(s.server.Output(), "upstream is up") && strings.Contains(s.server.Output(), "serving")
	})
}

// onCore starts a core with the example model. more continues the section udr.
func onCore(t *testing.T, more string, arguments ...string) *site {
	return newSite(t, "admin", "udr:"+exampleModel+more, append([]string{"serve", "--data", t.TempDir(), "--ldap-listen", "127.0.0.1:0",
		"--schema", testenv.File(t, "subscriber.schema", schemas.SubscriberSchema)}, arguments...)...)
}

func onSlapd(t *testing.T) *site {
	slapd := testenv.StartSlapd(t, testenv.SlapdOptions{Schema: schemas.SubscriberSchema, Global: "threads 2"})
	return newSite(t, testenv.AdminDN, "", "gateway", "--upstream", slapd.URL)
}

func onEach(t *testing.T, test func(*testing.T, *site)) {
	t.Run("embedded", func(t *testing.T) { test(t, onCore(t, "")) })
	t.Run("postgres", func(t *testing.T) { test(t, onCore(t, "", "--store", testenv.PostgresURL(t))) })
	t.Run("slapd", func(t *testing.T) { test(t, onSlapd(t)) })
}

func (s site) as(user string) *site {
	s.user = user
	return &s
}

func (s *site) command(arguments ...string) *exec.Cmd {
	cmd := testenv.Udgate(s.t, append(slices.Clone(arguments), "--url", s.url, "--user", s.user)...)
	cmd.Env = append(cmd.Env, "UDGATE_PASSWORD="+testenv.AdminPassword)
	return cmd
}

type result struct {
	t              *testing.T
	line           string
	status         int
	stdout, stderr string
}

// run takes a command line whose arguments have no spaces, and further ones that may.
func (s *site) run(line string, more ...string) result {
	s.t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := s.command(append(strings.Fields(line), more...)...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	_ = cmd.Run()
	r := result{s.t, line, cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
	for _, key := range []string{testK, testOP, testOPc, otherK} {
		if strings.Contains(strings.ToLower(r.stdout+r.stderr), key) {
			s.t.Errorf("%s has printed a key:\n%s%s", line, r.stdout, r.stderr)
		}
	}
	return r
}

// ends stops the test unless the command has ended with that status, and printed each text.
func (r result) ends(status int, texts ...string) result {
	r.t.Helper()
	if r.status != status || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(r.stdout+r.stderr, text) }) {
		r.t.Fatalf("%s: want status %d and %q, got %d:\n%.3000s%.3000s", r.line, status, texts, r.status, r.stdout, r.stderr)
	}
	return r
}

func (s *site) load(content string, flags ...string) result {
	s.t.Helper()
	return s.run("subscriber load", append(flags, testenv.File(s.t, "sims", content))...)
}

// fields returns those of a subscriber, each as one text.
func (s *site) fields(id string, flags ...string) map[string]string {
	s.t.Helper()
	var view struct{ Fields map[string][]string }
	testenv.Must(s.t, json.Unmarshal([]byte(s.run("subscriber get --json "+id, flags...).ends(0).stdout), &view))
	fields := map[string]string{}
	for name, values := range view.Fields {
		fields[name] = strings.Join(values, ";")
	}
	return fields
}

// dump returns every value of every entry as a line "DN: attribute=value", sorted, with keys decrypted.
func (s *site) dump() (lines []string) {
	s.t.Helper()
	for _, e := range s.soap.Do(dt.Subtree(testenv.Suffix)).Want(s.t, 200, "success").Responses[0].Entries {
		for _, a := range e.Attributes {
			for _, value := range a.Values {
				if strings.Count(e.DN, ",") > 1 {
					lines = append(lines, e.DN+": "+a.Type+"="+value)
				}
			}
		}
	}
	return slices.Sorted(slices.Values(lines))
}

// holds fails unless the directory has each line, and nothing that contains a text after "!".
func (s *site) holds(lines ...string) {
	s.t.Helper()
	dump := s.dump()
	for _, line := range lines {
		unwanted, negated := strings.CutPrefix(line, "!")
		if negated && strings.Contains(strings.Join(dump, "\n"), unwanted) || !negated && !slices.Contains(dump, line) {
			s.t.Fatalf("want %s in:\n%s", line, strings.Join(dump, "\n"))
		}
	}
}

func imsi(n int) string   { return fmt.Sprintf("00101%010d", n) }
func iccid(n int) string  { return fmt.Sprintf("89882110%010d1", n) }
func msisdn(n int) string { return fmt.Sprintf("1555%07d", n) }
func root(n int) string   { return "imsi=" + imsi(n) + ",ou=subscribers,dc=udr" }
func auth(n int) string   { return "profile=auth," + root(n) }
func alias(n int) string  { return "msisdn=" + msisdn(n) + ",ou=identities,dc=udr" }

// sims returns CSV of the subscribers from 1 to n, each with a key of its own.
func sims(n int) string {
	var csv strings.Builder
	csv.WriteString("imsi,iccid,msisdn,ki,opc\n")
	for i := 1; i <= n; i++ {
		fmt.Fprintf(&csv, "%s,%s,%s,a%031d,b%031d\n", imsi(i), iccid(i), msisdn(i), i, i)
	}
	return csv.String()
}

func same(t *testing.T, want, got any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	testenv.Must(t, err)
	return string(content)
}
