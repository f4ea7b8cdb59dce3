package notify

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

func TestLanesKeepEverySubscribersOrder(t *testing.T) {
	now := time.Now()
	r := &round{courier: &courier{setbacks: map[int64]setback{6: {retry: now.Add(time.Second)}}}, started: now}
	laneOf := map[string]*lane{}
	// 4 joins two lanes, so it waits and 5 behind it; 6 is in back-off, and 7 behind it.
	for id, subscribers := range []string{"a", "b", "a", "ac", "bc", "b", "d", "de", "f", "a", "e"} {
		p := &parcel{Notification: &store.Notification{ID: int64(id)}, event: &subscription.Event{}}
		for _, s := range subscribers {
			p.event.Changes = append(p.event.Changes, subscription.Object{Change: subscription.Change{After: &store.Entry{Key: string(s), Subscriber: string(s)}}})
		}
		r.assign(p, laneOf)
	}
	got := make([][]int64, len(r.lanes))
	for i, l := range r.lanes {
		for _, p := range l.parcels {
			got[i] = append(got[i], p.ID)
		}
	}
	if diff := cmp.Diff([][]int64{{0, 2, 3, 9}, {1}, {8}}, got); diff != "" {
		t.Error(diff)
	}
}

func TestBackoffDoublesUpToTenSeconds(t *testing.T) {
	var s setback
	now, want := time.Now(), 100*time.Millisecond
	for range 100 {
		if s = s.failed(now); s.retry.Sub(now) != want {
			t.Fatalf("after %d failures it is %v, not %v", s.failures, s.retry.Sub(now), want)
		}
		want = min(2*want, 10*time.Second)
	}
}

// failingLeases grants every lease, until it is told to fail.
type failingLeases struct {
	store.Store
	failing atomic.Bool
	until   atomic.Pointer[time.Time]
}

func (s *failingLeases) Lease(_ context.Context, _, _ string, d time.Duration) (bool, error) {
	if s.failing.Load() {
		return false, errors.New("away")
	}
	s.until.Store(new(time.Now().Add(d)))
	return true, nil
}

func TestWorkGoesOnWhileTheLeaseIsRenewedAndEndsBeforeItRunsOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		leases := &failingLeases{}
		c := newCourier(&Notifier{Config: Config{Store: leases, Logger: zap.NewNop()}}, "fe:a")
		worked, _ := c.underLease(t.Context(), func(ctx context.Context) (bool, error) {
			if time.Sleep(time.Minute); ctx.Err() != nil {
				t.Error("a lease that could be renewed was lost")
			}
			leases.failing.Store(true)
			if <-ctx.Done(); !time.Now().Before(*leases.until.Load()) {
				t.Error("the work outlasted its lease")
			}
			return true, nil
		})
		if !worked {
			t.Error("no work was done")
		}
	})
}
