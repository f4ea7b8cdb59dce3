package data

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// A place is the flags that name one store.
type place []string

func embedded(t *testing.T) place { return place{"--data", filepath.Join(t.TempDir(), "data")} }

func postgres(t *testing.T) place { return append(embedded(t), "--store", testenv.PostgresURL(t)) }

var stores = map[string]func(*testing.T) place{"embedded": embedded, "postgres": postgres}

func onBoth(t *testing.T, test func(*testing.T, place)) {
	for name, create := range stores {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, create(t))
		})
	}
}

func (p place) data() string { return p[1] }

// connect opens the database of a place in PostgreSQL.
func (p place) connect(t *testing.T) *pgx.Conn {
	conn, err := pgx.Connect(t.Context(), p[3])
	testenv.Must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func (p place) with(flags ...string) place { return slices.Concat(p, flags) }

// printed is what a command wrote to its two streams. The line of the second that
// names the store is apart.
type printed struct{ out, err, store string }

// feed runs a command on the store, and requires its exit status.
func (p place) feed(t *testing.T, input string, status int, arguments ...string) printed {
	t.Helper()
	var out, errs bytes.Buffer
	cmd := testenv.Udgate(t, slices.Concat(arguments, p)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input), &out, &errs
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != status {
		t.Fatalf("%v: want status %d, got %v\n%.2000s%s", arguments, status, err, &out, &errs)
	}
	if !strings.HasPrefix(errs.String(), "using ") {
		return printed{out: out.String(), err: errs.String()}
	}
	store, rest, _ := strings.Cut(errs.String(), "\n")
	return printed{out.String(), rest, store}
}

func (p place) run(t *testing.T, status int, arguments ...string) printed {
	t.Helper()
	return p.feed(t, "", status, arguments...)
}

func (p place) load(t *testing.T, ldif string) {
	t.Helper()
	p.feed(t, ldif, 0, "import", "-")
}

func (p place) export(t *testing.T) string {
	t.Helper()
	return p.run(t, 0, "export").out
}

// names returns the first RDN of each entry.
func (p place) names(t *testing.T) []string { return matches(`(?m)^dn: ([^,\n]*)`, p.export(t)) }

func matches(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

type core struct {
	*testenv.Process
	ldapURL, soapURL string
}

func (p place) serve(t *testing.T, flags ...string) core {
	t.Helper()
	ldapAddr, soapAddr := testenv.FreeAddr(t), testenv.FreeAddr(t)
	arguments := slices.Concat([]string{"udr", "--ldap-listen", ldapAddr, "--listen", soapAddr, "--admin-listen="}, p, flags)
	c := core{testenv.Start(t, testenv.Udgate(t, arguments...)), "ldap://" + ldapAddr, "http://" + soapAddr + "/ud"}
	testenv.Eventually(t, "the core serves", func() bool {
		if c.Exited() {
			t.Fatalf("the core ended:\n%s", c.Output())
		}
		return strings.Contains(c.Output(), `"msg":"serving"`)
	})
	return c
}

func (c core) stop(t *testing.T) {
	t.Helper()
	c.Signal(t, syscall.SIGTERM)
	same(t, 0, c.Wait(t))
}

func (c core) admin(t *testing.T) *ldap.Conn {
	t.Helper()
	conn, err := ldap.DialURL(c.ldapURL)
	testenv.Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	testenv.Must(t, conn.Bind(testenv.AdminDN, testenv.AdminPassword))
	return conn
}

// A frontEnd takes every Notify.
type frontEnd struct {
	url      string
	mu       sync.Mutex
	messages []string
}

func startFrontEnd(t *testing.T) *frontEnd {
	fe := &frontEnd{}
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if body, err := io.ReadAll(r.Body); err == nil {
			fe.mu.Lock()
			defer fe.mu.Unlock()
			fe.messages = append(fe.messages, string(body))
		}
	}))
	t.Cleanup(server.Close)
	fe.url = server.URL
	return fe
}

func (fe *frontEnd) await(t *testing.T, count int) (messages []string) {
	t.Helper()
	testenv.Eventually(t, "the front end is notified", func() bool {
		fe.mu.Lock()
		defer fe.mu.Unlock()
		messages = slices.Clone(fe.messages)
		return len(messages) >= count
	})
	return messages
}

// settings returns the flag of a configuration in which uid is unique, and a
// front end at notifyURL hears of all people.
func settings(t *testing.T, notifyURL string) string {
	return "--config=" + testenv.File(t, "udgate.yaml", `
udr:
  unique_attributes: [uid]
  indexes: {sn: [equality, presence]}
  subscriber_classes: [inetOrgPerson]
  applications: {hss: {access: [{subtree: dc=udr, allow: [read, subscribe]}]}}
  front_ends: [{id: hss-1, application: hss, password: secret, notify_url: "`+notifyURL+`"}]
  subscriptions: [{front_end: hss-1, object_class: inetOrgPerson}]
`)
}

// away is a front end that cannot take anything just now.
func away(t *testing.T) string { return answering(t, http.StatusServiceUnavailable) }

func answering(t *testing.T, status int) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }))
	t.Cleanup(server.Close)
	return server.URL
}

const people = "dn: ou=people,dc=udr\nobjectClass: organizationalUnit\n\n"

func dnOf(cn string) string { return "cn=" + cn + ",ou=people,dc=udr" }

func person(cn string, more ...string) string {
	return strings.Join(append([]string{"dn: " + dnOf(cn), "objectClass: inetOrgPerson", "sn: " + cn}, more...), "\n") + "\n\n"
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	testenv.Must(t, err)
	return string(content)
}

func listing(t *testing.T, folder string) (names []string) {
	t.Helper()
	files, err := os.ReadDir(folder)
	testenv.Must(t, err)
	for _, f := range files {
		names = append(names, f.Name())
	}
	return names
}

func same[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func mentions(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

func (c core) subscribe(t *testing.T, message string) {
	t.Helper()
	request, err := http.NewRequest(http.MethodPost, c.soapURL, strings.NewReader(message))
	testenv.Must(t, err)
	request.SetBasicAuth("hss-1", "secret")
	response, err := http.DefaultClient.Do(request)
	testenv.Must(t, err)
	testenv.Must(t, response.Body.Close())
	same(t, http.StatusOK, response.StatusCode)
}

func get(t *testing.T, url string) string {
	t.Helper()
	response, err := http.Get(url)
	testenv.Must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	testenv.Must(t, err)
	return string(body)
}
