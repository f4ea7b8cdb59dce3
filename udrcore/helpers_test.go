package udrcore_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore"
)

// Entries of the demo data.
const (
	subscribers = "ou=subscribers,dc=udr"
	identities  = "ou=identities,dc=udr"
	subscriber1 = "imsi=001010000000001," + subscribers
	subscriber2 = "imsi=001010000000002," + subscribers
	auth1       = "profile=auth," + subscriber1
	auth2       = "profile=auth," + subscriber2
	eps1        = "profile=eps," + subscriber1
	identity1   = "msisdn=15550100001," + identities
	identity2   = "msisdn=15550100002," + identities
)

// server is a core that listens on loopback until its test ends.
type server struct {
	*udrcore.Core
	t    testing.TB
	addr string
}

func serve(t testing.TB, config udrcore.Config) *server {
	t.Helper()
	if config.Data == "" {
		config = stored(t, config)
	}
	config.AdminPassword = testenv.AdminPassword
	core, err := udrcore.Open(t.Context(), config)
	testenv.Must(t, err)
	listener := testenv.Listen(t)
	served := make(chan error)
	go func() { served <- core.ServeLDAP(listener) }()
	s := &server{core, t, listener.Addr().String()}
	t.Cleanup(func() {
		s.stop()
		testenv.Must(t, <-served)
	})
	return s
}

func (s *server) stop() { testenv.Must(s.t, s.Shutdown(context.Background())) }

func (s *server) admin() *client { return s.as("admin", testenv.AdminPassword) }

func (s *server) as(name, password string) *client {
	s.t.Helper()
	c := dial(s.t, s.addr)
	c.ok(bind(name, password))
	return c
}

func demo(t testing.TB) *server { return serve(t, udrcore.Config{Demo: true}) }

// file writes text to a file of the test, and returns its path as a list.
func file(t testing.TB, name, text string) []string {
	path := filepath.Join(t.TempDir(), name)
	testenv.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return []string{path}
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := gocmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}
