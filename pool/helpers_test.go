package pool_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m)
}

const (
	// brief is a limit that a test means to run into, and ample one that it must not.
	brief = 100 * time.Millisecond
	ample = time.Minute
)

var (
	admin = pool.Identity{Name: testenv.AdminDN, Password: testenv.AdminPassword}
	hss   = pool.Identity{Name: "cn=hss,dc=udr", Password: "hss-secret"}
	pcrf  = pool.Identity{Name: "cn=pcrf,dc=udr", Password: "pcrf-secret"}

	anything = ldapwire.Present{Type: "objectClass"}
	query    = pool.Request{Op: &ldapwire.SearchRequest{BaseDN: testenv.Suffix, Filter: anything}}
	scan     = pool.Request{Op: &ldapwire.SearchRequest{BaseDN: testenv.Suffix, Scope: ldapwire.ScopeWholeSubtree, Filter: anything}}
	update   = pool.Request{Op: &ldapwire.DeleteRequest{DN: "cn=1,dc=udr"}}
	whoAmI   = extended(ldapext.OIDWhoAmI, nil)

	entry = &ldapwire.SearchResultEntry{DN: "cn=1,dc=udr"}
)

func extended(name string, value []byte) pool.Request {
	return pool.Request{Op: &ldapwire.ExtendedRequest{Name: name, Value: value}}
}

// open returns a pool that ends with the test. Limits that the test leaves out
// are ample, for the sake of a loaded machine.
func open(t testing.TB, config pool.Config, upstreams ...string) *pool.Pool {
	t.Helper()
	config.Upstreams = upstreams
	for _, limit := range []*time.Duration{&config.MaxWait, &config.ConnectTimeout} {
		if *limit == 0 {
			*limit = ample
		}
	}
	p, err := pool.New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Close)
	return p
}

// fake returns a pool in front of a server that gives its operations to handler.
func fake(t testing.TB, config pool.Config, handler fakeldap.Handler) (*pool.Pool, *fakeldap.Server) {
	t.Helper()
	server := fakeldap.Start(t, fakeldap.OnOperations(handler))
	return open(t, config, server.URL), server
}

// An outcome is what Do returned.
type outcome struct {
	ldapwire.Message
	err error
}

func got(m ldapwire.Message, err error) outcome {
	return outcome{m, err}
}

func (o outcome) code(t testing.TB) ldapwire.ResultCode {
	t.Helper()
	if o.err != nil {
		t.Fatal(o.err)
	}
	return o.Op.(ldapwire.Response).Outcome().Code
}

func (o outcome) succeeds(t testing.TB) ldapwire.Message {
	t.Helper()
	if o.code(t) != ldapwire.Success {
		t.Fatalf("result: %+v", o.Op)
	}
	return o.Message
}

// fails checks the error, and returns the LDAP code that came with it.
func (o outcome) fails(t testing.TB, kind pool.Kind, sent bool, mentions ...string) ldapwire.ResultCode {
	t.Helper()
	err, ok := errors.AsType[*pool.Error](o.err)
	if !ok || err.Kind != kind || err.Sent != sent {
		t.Fatalf("got %v (%#v), want %q with Sent %v", o.err, o.err, kind, sent)
	}
	for _, text := range mentions {
		if !strings.Contains(err.Error(), text) {
			t.Fatalf("%q does not mention %q", err, text)
		}
	}
	return err.Result.Code
}

func (o outcome) wraps(t testing.TB, cause error) outcome {
	t.Helper()
	if !errors.Is(o.err, cause) {
		t.Fatalf("%v does not wrap %v", o.err, cause)
	}
	return o
}

func do(t testing.TB, p *pool.Pool, id pool.Identity, r pool.Request) outcome {
	return got(p.Do(t.Context(), id, r))
}

func authenticate(t testing.TB, p *pool.Pool, id pool.Identity) outcome {
	return outcome{ldapwire.Message{Op: &ldapwire.BindResponse{}}, p.Authenticate(t.Context(), id)}
}

// start runs a request in the background.
func start(ctx context.Context, p *pool.Pool, id pool.Identity, r pool.Request) <-chan outcome {
	done := make(chan outcome, 1)
	go func() { done <- got(p.Do(ctx, id, r)) }()
	return done
}

func pin(t testing.TB, p *pool.Pool, id pool.Identity) *pool.Session {
	t.Helper()
	s, err := p.Pin(t.Context(), id)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// counting returns r with an Each that counts into n.
func counting(r pool.Request, n *int) pool.Request {
	r.Each = func(ldapwire.Message) error { *n++; return nil }
	return r
}

// arrived waits until the server has had n operations, and returns them.
func arrived(t testing.TB, server *fakeldap.Server, n int) []*fakeldap.Request {
	t.Helper()
	testenv.Eventually(t, "the operations arrive", func() bool { return len(server.Operations()) >= n })
	return server.Operations()
}

func binds(server *fakeldap.Server) int {
	return len(fakeldap.Only[*ldapwire.BindRequest](server.Received()))
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// becomes waits until a figure has the wanted value.
func becomes[T comparable](t testing.TB, what string, figure func() T, want T) {
	t.Helper()
	testenv.Eventually(t, what, func() bool { return figure() == want })
}

func waiting(t testing.TB, p *pool.Pool, n int) {
	t.Helper()
	becomes(t, "the callers wait", func() int { return p.Stats().Waiters }, n)
}

// load runs work on n goroutines, again and again, until the returned function is called.
func load(n int, work func(worker int)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var workers sync.WaitGroup
	for worker := range n {
		workers.Go(func() {
			for ctx.Err() == nil {
				work(worker)
			}
		})
	}
	return func() { cancel(); workers.Wait() }
}
