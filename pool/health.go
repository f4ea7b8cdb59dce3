package pool

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/ldapwire"
)

const (
	// probeGap is the least time between probes, however many callers ask for one.
	probeGap = 25 * time.Millisecond
	// firstBackOff doubles with each failed probe, up to HealthInterval.
	firstBackOff = 100 * time.Millisecond
	// refreshWait bounds a caller's wait for a probe, and silentRefreshWait does
	// so if the last one timed out, as the next probably will.
	refreshWait       = time.Second
	silentRefreshWait = 100 * time.Millisecond
)

// health watches one upstream. Each probe is a new, unbound connection, since
// what matters is whether a session could be opened. Any LDAP answer but
// "unavailable" means that the server is up, a refusal or "busy" included.
type health struct {
	upstream *upstream
	current  atomic.Pointer[healthState]
	asked    chan struct{}                 // a probe is wanted early
	next     atomic.Pointer[chan struct{}] // closed when the next probe to start has ended
}

// A healthState is what the latest probe found. It never changes.
type healthState struct {
	since time.Time // when it went up or down; zero before the first probe ends
	err   error     // why it is down
}

func (s *healthState) up() bool   { return !s.since.IsZero() && s.err == nil }
func (s *healthState) down() bool { return s.err != nil }

func newHealth(u *upstream) *health {
	h := &health{upstream: u, asked: make(chan struct{}, 1)}
	h.current.Store(&healthState{})
	h.next.Store(new(make(chan struct{})))
	return h
}

func (h *health) state() *healthState {
	return h.current.Load()
}

// doubt brings the next probe forward.
func (h *health) doubt() {
	signal(h.asked)
}

// refresh waits briefly for a new probe, and returns the state. So the first
// request after a restart finds the server, whatever the back-off has reached.
func (h *health) refresh(ctx context.Context) *healthState {
	wait := refreshWait
	if errors.Is(h.state().err, os.ErrDeadlineExceeded) {
		wait = silentRefreshWait
	}
	probed := *h.next.Load()
	h.doubt()
	pause(ctx, wait, probed)
	return h.state()
}

// watch probes until ctx ends, and calls changed when the verdict changes.
func (h *health) watch(ctx context.Context, changed func()) {
	interval, backOff := h.upstream.config.HealthInterval, firstBackOff
	for ctx.Err() == nil {
		probed := *h.next.Swap(new(make(chan struct{})))
		err := h.probe(ctx)
		if ctx.Err() == nil && h.record(err) {
			changed()
		}
		close(probed)

		delay := interval
		if err == nil {
			backOff = firstBackOff
		} else {
			delay = min(backOff, interval)
			backOff = 2 * delay
		}
		pause(ctx, probeGap, nil)
		// Jitter keeps many gateways from probing in step.
		pause(ctx, delay-rand.N(delay/4+1)-probeGap, h.asked)
	}
}

func (h *health) probe(ctx context.Context) error {
	w, result, err := h.upstream.dial(ctx, probe)
	if err != nil {
		return err
	}
	w.hangUp()
	if result.Code == ldapwire.Unavailable {
		return h.upstream.explain(errors.New(describe(result.Result)))
	}
	return nil
}

// record notes a probe's outcome, and reports whether the verdict changed.
func (h *health) record(err error) bool {
	old := h.state()
	if !old.since.IsZero() && old.down() == (err != nil) {
		h.current.Store(&healthState{since: old.since, err: err})
		return false
	}
	h.current.Store(&healthState{since: time.Now(), err: err})
	if log := h.upstream.config.Logger.With(zap.String("upstream", h.upstream.url)); err != nil {
		log.Warn("upstream is down", zap.Error(err))
	} else {
		log.Info("upstream is up")
	}
	return true
}

// pause waits for d, or less if ctx ends or event comes.
func pause(ctx context.Context, d time.Duration, event <-chan struct{}) {
	select {
	case <-time.After(d):
	case <-event:
	case <-ctx.Done():
	}
}
