package examples_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/schemas"
	"github.com/udgate/udgate/udrcore"
)

// A directory is an LDAP server with the example model, which testenv.AdminDN may change.
type directory struct{ url, password string }

func startCore(t *testing.T) directory {
	const password = "пароль é" // a client must send its credentials in UTF-8
	core, err := udrcore.Open(t.Context(), udrcore.Config{Data: t.TempDir(), Demo: true, AdminPassword: password, UpdateThroughAliases: true})
	testenv.Must(t, err)
	listener, served := testenv.Listen(t), make(chan error)
	go func() { served <- core.ServeLDAP(listener) }()
	t.Cleanup(func() {
		testenv.Must(t, core.Shutdown(context.Background()))
		testenv.Must(t, <-served)
	})
	return directory{"ldap://" + listener.Addr().String(), password}
}

func startSlapd(t *testing.T) directory {
	slapd := testenv.StartSlapd(t, testenv.SlapdOptions{Schema: schemas.SubscriberSchema, LDIF: schemas.DemoData})
	return directory{slapd.URL, testenv.AdminPassword}
}

// search returns the entries of a subtree that match, read over LDAP.
func (d directory) search(base, filter string, attributes ...string) (*ldap.SearchResult, error) {
	conn, err := ldap.DialURL(d.url)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if err := conn.Bind(testenv.AdminDN, d.password); err != nil {
		return nil, err
	}
	return conn.Search(&ldap.SearchRequest{BaseDN: base, Scope: ldap.ScopeWholeSubtree, Filter: filter, Attributes: attributes})
}

// state reads the subscriber of the provision programs, as sorted values.
func (d directory) state() string {
	found, err := d.search("imsi=001019999999999,ou=subscribers,dc=udr", "(objectClass=*)", "description", "sqn", "authKey")
	if ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject) {
		return "absent"
	} else if err != nil {
		return err.Error()
	}
	var values []string
	for _, entry := range found.Entries {
		for _, a := range entry.Attributes {
			values = append(values, a.Name+"="+strings.Join(a.Values, "|"))
		}
	}
	slices.Sort(values)
	return fmt.Sprintf("%q", values)
}

// An exchange is a POST that a tap saw, and the state that it left.
type exchange struct {
	request, response []byte
	state             string
}

// A tap is an HTTP server that records the POSTs that its handler serves.
type tap struct {
	url string

	mu   sync.Mutex
	seen []exchange
}

// startTap calls state after each POST, before the client has its answer.
func startTap(t *testing.T, handler http.Handler, state func() string) *tap {
	tp := &tap{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			handler.ServeHTTP(w, r)
			return
		}
		request, _ := io.ReadAll(r.Body) // what is cut off fails its schema
		r.Body = io.NopCloser(bytes.NewReader(request))
		held := &heldWriter{ResponseWriter: w}
		handler.ServeHTTP(held, r)

		tp.mu.Lock()
		defer tp.mu.Unlock()
		tp.seen = append(tp.seen, exchange{request, held.body.Bytes(), state()})
		_, _ = w.Write(held.body.Bytes())
	}))
	t.Cleanup(server.Close)
	tp.url = server.URL
	return tp
}

func (tp *tap) exchanges() []exchange {
	tp.mu.Lock()
	defer tp.mu.Unlock()
	return slices.Clone(tp.seen)
}

// A heldWriter holds the body back.
type heldWriter struct {
	http.ResponseWriter
	body bytes.Buffer
}

func (w *heldWriter) Write(data []byte) (int, error) { return w.body.Write(data) }

func startGateway(t *testing.T, d directory, config gateway.Config) *tap {
	return startTap(t, newGateway(t, d, config), d.state)
}

func newGateway(t *testing.T, d directory, config gateway.Config) *gateway.Gateway {
	config.Pool.Upstreams = []string{d.url}
	g, err := gateway.New(config)
	testenv.Must(t, err)
	t.Cleanup(g.Close)
	return g
}

// command prepares a program, which is ended if it hangs.
func command(t *testing.T, words ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, testenv.Program(t, words[0]), words[1:]...)
	cmd.Env = append(os.Environ(), "LC_ALL=C.UTF-8", "no_proxy=127.0.0.1", "PYTHONDONTWRITEBYTECODE=1",
		"JAVA_TOOL_OPTIONS=-XX:TieredStopAtLevel=1 -XX:+UseSerialGC") // short runs start sooner
	return cmd
}

// run returns what a program printed, and if it failed, all that it said.
func run(t *testing.T, words ...string) (output string, err error) {
	var stdout, stderr strings.Builder
	cmd := command(t, words...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil {
		return stdout.String(), fmt.Errorf("%s: %w\n%s%s", words[0], err, &stdout, &stderr)
	}
	return stdout.String(), nil
}
