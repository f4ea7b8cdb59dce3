package notify

import (
	"cmp"
	"container/heap"
	"crypto/sha256"
	"hash/maphash"
	"slices"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// laneOf returns the lane of a subscriber's key. All cores must agree on it.
func laneOf(subscriber string) store.Lanes {
	sum := sha256.Sum256([]byte(subscriber))
	return 1 << (sum[0] % 64)
}

// An item is a pending notification in a window.
type item struct {
	id int64
	// own is false for one in another core's lane, which only holds up those behind it.
	own     bool
	sending bool
	// stuck is set once it has been refused, or found to be for another core to send.
	stuck bool
	keys  []uint64

	// waits counts the items that must be gone before it. next are those that wait for it.
	waits int
	next  []*item

	queued time.Time
	due    time.Time // when it may be tried
}

// A window is the order among the pending notifications of a destination, from the
// first up to those that have been read. One follows the one before it that shares
// a key, whatever their lanes: a renamed subscriber's notifications change lanes.
type window struct {
	items   map[int64]*item
	foreign map[int64]*item  // those that are not own
	last    map[uint64]*item // by key
	// ready are the own items that wait for no other, and are not being sent.
	ready byDue
	seed  maphash.Seed
}

func newWindow() *window {
	return &window{items: map[int64]*item{}, foreign: map[int64]*item{}, last: map[uint64]*item{}, seed: maphash.MakeSeed()}
}

// add puts it behind all that shares one of its keys.
func (w *window) add(it *item, keys []string) {
	for _, text := range keys {
		key := maphash.String(w.seed, text) // two that collide are only sent in order
		before := w.last[key]
		if before != nil && before.id >= it.id {
			continue // their commits overlapped, so they have no order
		}
		if before != nil && !slices.Contains(before.next, it) {
			before.next, it.waits = append(before.next, it), it.waits+1
		}
		w.last[key], it.keys = it, append(it.keys, key)
	}
	w.items[it.id] = it
	if !it.own {
		w.foreign[it.id] = it
	}
	w.offer(it)
}

func (w *window) offer(it *item) {
	if it.own && it.waits == 0 && !it.sending && w.items[it.id] == it {
		heap.Push(&w.ready, it)
	}
}

// remove takes out an item that is no longer pending.
func (w *window) remove(it *item) {
	delete(w.items, it.id)
	delete(w.foreign, it.id)
	for _, key := range it.keys {
		if w.last[key] == it {
			delete(w.last, key)
		}
	}
	for _, successor := range it.next {
		successor.waits--
		w.offer(successor)
	}
}

// first returns the ready item that is due soonest, or nil.
func (w *window) first() *item {
	for len(w.ready) > 0 && w.items[w.ready[0].id] != w.ready[0] {
		heap.Pop(&w.ready)
	}
	if len(w.ready) == 0 {
		return nil
	}
	return w.ready[0]
}

// takeRun returns the first item, and up to most in all that can each be sent once
// the one before it has been accepted. They are being sent until they are put back.
func (w *window) takeRun(most int) []*item {
	run := chainFrom(heap.Pop(&w.ready).(*item), most)
	for _, it := range run {
		it.sending = true
	}
	return run
}

func chainFrom(head *item, most int) []*item {
	chain := []*item{head}
	for len(chain) < most {
		next := chain[len(chain)-1].next
		i := slices.IndexFunc(next, func(it *item) bool { return it.own && it.waits == 1 })
		if i < 0 {
			break
		}
		chain = append(chain, next[i])
	}
	return chain
}

// putBack returns an item that was taken, and is still pending.
func (w *window) putBack(it *item) {
	it.sending = false
	w.offer(it)
}

// awaited returns the IDs of the foreign items that an own one waits for.
func (w *window) awaited() (ids []int64) {
	for id, it := range w.foreign {
		if slices.ContainsFunc(it.next, func(successor *item) bool { return successor.own }) {
			ids = append(ids, id)
		}
	}
	return ids
}

// byDue is a heap.
type byDue []*item

func (h byDue) Len() int { return len(h) }
func (h byDue) Less(i, j int) bool {
	return cmp.Or(h[i].due.Compare(h[j].due), cmp.Compare(h[i].id, h[j].id)) < 0
}
func (h byDue) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *byDue) Push(it any)  { *h = append(*h, it.(*item)) }

func (h *byDue) Pop() any {
	last := len(*h) - 1
	it := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return it
}
