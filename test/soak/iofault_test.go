package soak

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/pool"
	"github.com/udgate/udgate/udrcore"
)

const (
	stepsPerStart = 16
	// demoNotifications are those of the demo's seed.
	demoNotifications = 5
)

// TestAFaultAtEveryIOCall runs the whole core in this process, from its first
// start through flushes, compactions and a restart. It changes Pebble's
// default file system, so it is not parallel.
func TestAFaultAtEveryIOCall(t *testing.T) {
	testenv.Slow(t)
	defer func(files vfs.FS) { vfs.Default = files }(vfs.Default)
	sound := newDisk(nil, 0)
	t.Run("no fault", func(t *testing.T) {
		if ending := runOn(t, sound); ending != "went on" || sound.compacted.Load() == 0 {
			t.Fatalf("the core %s, and compacted %d tables", ending, sound.compacted.Load())
		}
		t.Logf("%d I/O calls, %d tables compacted", sound.calls.Load(), sound.compacted.Load())
	})
	for name, f := range faults {
		endings, stride := map[string]int{}, size[int64](37, 1)
		for at := 1 + int64(*seed)%stride; at <= sound.calls.Load() && !t.Failed(); at += stride {
			t.Run(fmt.Sprint(name, " at ", at), func(t *testing.T) { endings[runOn(t, newDisk(f, at))]++ })
		}
		t.Logf("%s: %v", name, endings)
	}
}

// runOn works on d until it stops, cuts the power if it has not, and checks what
// the next start finds. It returns how the first core fared.
func runOn(t *testing.T, d *disk) (ending string) {
	config := udrcore.Config{
		Data: t.TempDir(), Demo: true, CacheSize: 1 << 20, AdminPassword: testenv.AdminPassword,
		// Nothing listens there, so each commit leaves its notification in the store.
		AdminNotifyURL: "http://" + testenv.FreeAddr(t),
		Subscriptions:  []udrcore.Subscription{{FrontEnd: "admin", ObjectClass: "udrAuthData"}},
		Logger:         zap.New(zapcore.NewCore(zapcore.NewJSONEncoder(zapcore.EncoderConfig{}), zapcore.AddSync(io.Discard), zap.FatalLevel), zap.WithFatalHook(d)),
	}
	all := newSubscribers(2, 60<<10)
	vfs.Default = d.mount()
	if ending = work(t, d, config, all); ending == "went on" && d.running.Err() == nil {
		ending = work(t, d, config, all) // which begins with recovery
	}
	if cause := context.Cause(d.running); cause != nil {
		ending, _, _ = strings.Cut(cause.Error(), ":")
	}
	d.stop("the power failed")

	// A core that has halted runs on in this process, and would take the next one's socket from its folder.
	former := config.Data
	defer d.discard(filepath.Join(former, "store"))
	vfs.Default, config.Logger, config.Data = d.left, nil, t.TempDir()
	if err := d.left.Rename(former, config.Data); !errors.Is(err, fs.ErrNotExist) {
		testenv.Must(t, err)
	}
	core, err := udrcore.Open(t.Context(), config)
	testenv.Must(t, err)
	defer func() { testenv.Must(t, core.Shutdown(context.Background())) }()
	settle(t, inFrontOf(t, core), all)
	var report strings.Builder
	counts, err := udrcore.Verify(t.Context(), config, &report)
	if want := int64(demoNotifications + totalSteps(all)); err != nil || counts.Faults > 0 || counts.Notifications != want {
		t.Fatalf("verify: %v, %+v, want %d notifications\n%s", err, counts, want, &report)
	}
	return ending
}

func work(t *testing.T, d *disk, config udrcore.Config, all []*subscriber) (ending string) {
	core := openOn(t, d, config)
	if core == nil {
		return "did not start"
	}
	defer shutDown(t, d, core)
	c, ending := inFrontOf(t, core), "went on"
	for i := range stepsPerStart {
		s := all[i%len(all)]
		before := *s
		err := s.step(d.running, c)
		if d.running.Err() != nil { // so this answer may come from a machine that is no more
			s.done, s.inDoubt = before.done, true
			break
		}
		if err != nil && !excused(err) {
			t.Fatal(err)
		} else if err != nil {
			ending = "refused writes"
		}
	}
	return ending
}

// openOn returns nil if the core does not start.
func openOn(t *testing.T, d *disk, config udrcore.Config) *udrcore.Core {
	opened := make(chan *udrcore.Core, 1)
	go func() {
		core, _ := udrcore.Open(context.Background(), config) // the fault is reason enough
		opened <- core
	}()
	return unlessHalted(t, d, opened)
}

func shutDown(t *testing.T, d *disk, core *udrcore.Core) {
	closed := make(chan error, 1)
	now, cancel := context.WithCancel(context.Background())
	cancel()
	go func() { closed <- core.Shutdown(now) }()
	_ = unlessHalted(t, d, closed) // it fails on a broken disk
}

// unlessHalted waits for a result, which never comes from a process that has exited.
func unlessHalted[T any](t *testing.T, d *disk, results <-chan T) (result T) {
	select {
	case result = <-results:
	case <-d.halted:
	case <-time.After(time.Minute):
		t.Fatal("the core hangs")
	}
	return result
}

func inFrontOf(t *testing.T, core *udrcore.Core) client {
	listener := testenv.Listen(t)
	go func() { _ = core.ServeLDAP(listener) }() // until Shutdown
	g, err := gateway.New(gateway.Config{Pool: pool.Config{Upstreams: []string{"ldap://" + listener.Addr().String()}}})
	testenv.Must(t, err)
	server := httptest.NewServer(g)
	t.Cleanup(func() {
		g.Close()
		server.Close()
	})
	return newClient(t, server.URL)
}
