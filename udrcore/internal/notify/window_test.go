package notify

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// The window is driven as a shift would, with runs that fail part of the way and
// another core that settles its own.
func TestTheWindowKeepsEveryKeysOrderAndHoldsUpNoOther(t *testing.T) {
	random := rand.New(rand.NewPCG(29, 335))
	w, pending := newWindow(), map[*item][]string{}
	isFirst := func(it *item) bool {
		for other, keys := range pending {
			if other.id < it.id && slices.ContainsFunc(keys, func(key string) bool { return slices.Contains(pending[it], key) }) {
				return false
			}
		}
		return true
	}
	settle := func(it *item) {
		if !isFirst(it) {
			t.Fatalf("%d has overtaken one that shares a key", it.id)
		}
		delete(pending, it)
		w.remove(it)
	}
	for id := int64(1); id < 3000 || len(pending) > 0; id++ {
		if id < 3000 {
			it := &item{id: id, own: random.IntN(3) > 0}
			for range 1 + random.IntN(2) {
				pending[it] = append(pending[it], strconv.Itoa(random.IntN(12)))
			}
			w.add(it, pending[it])
		}
		free := 0
		for it := range pending {
			if it.own && isFirst(it) {
				free++
			}
		}
		var runs [][]*item
		for w.first() != nil {
			runs = append(runs, w.takeRun(1+random.IntN(4)))
		}
		if len(runs) != free {
			t.Fatalf("%d notifications wait for no other, and %d are offered", free, len(runs))
		}
		for _, run := range runs {
			accepted := random.IntN(len(run) + 1)
			for _, it := range run[accepted:] {
				w.putBack(it)
			}
			for _, it := range run[:accepted] {
				settle(it)
			}
		}
		for _, foreign := range slices.Sorted(maps.Keys(w.foreign)) {
			if it := w.foreign[foreign]; isFirst(it) && random.IntN(2) == 0 {
				settle(it)
			}
		}
	}
	if left := len(w.items) + len(w.last) + len(w.foreign); left > 0 {
		t.Errorf("the empty window still has %d things", left)
	}
}

func TestHoldersComeToShareAllLanes(t *testing.T) {
	for holders := 1; holders <= 70; holders++ {
		held := make([]store.Lanes, holders)
		held[0] = store.AllLanes
		var all store.Lanes
		for i := range held {
			var others store.Lanes
			for _, lanes := range slices.Concat(held[:i], held[i+1:]) {
				others |= lanes
			}
			held[i] = fairLanes(store.Lease{Held: held[i], Others: others, Holders: holders})
			if held[i]&others != 0 || count(held[i]) > 64/holders+1 {
				t.Fatalf("holder %d of %d wants %x beside %x", i, holders, held[i], others)
			}
			all |= held[i]
		}
		if all != store.AllLanes {
			t.Fatalf("%d holders have only %x", holders, all)
		}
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

func (s *failingLeases) Lease(_ context.Context, _, _ string, want store.Lanes, d time.Duration) (store.Lease, error) {
	if s.failing.Load() {
		return store.Lease{}, errors.New("away")
	}
	s.until.Store(new(time.Now().Add(d)))
	return store.Lease{Held: want, Holders: 1}, nil
}

func TestWorkGoesOnWhileTheLeaseIsRenewedAndEndsBeforeItRunsOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		leases := &failingLeases{}
		c := newCourier(&Notifier{Config: Config{Store: leases, Logger: zap.NewNop()}}, "fe:a")
		worked := false
		_, _ = c.withLanes(t.Context(), store.AllLanes, func(tenure *tenure) error {
			ctx := tenure.held
			if time.Sleep(time.Minute); ctx.Err() != nil {
				t.Error("a lease that could be renewed was lost")
			}
			leases.failing.Store(true)
			if <-ctx.Done(); !time.Now().Before(*leases.until.Load()) {
				t.Error("the work outlasted its lease")
			}
			worked = true
			return nil
		})
		if !worked {
			t.Error("no work was done")
		}
	})
}
