package quota

import (
	"maps"
	"math"
	"strings"
	"sync"
)

// A Budget is one shared thing. It is safe for concurrent use.
type Budget struct {
	resource       string
	limit, reserve int

	mu       sync.Mutex // guards each account and claim too
	charged  charge     // of all callers
	accounts map[string]*account
	sweepAt  int
	waiters  []*waiter // in order of arrival
	closed   bool
}

// A charge is an amount that counts against a budget.
type charge struct {
	total   int
	blocked int // the part whose claims wait, and so will not be given back meanwhile
}

// An account is what one caller's claims hold together.
type account struct {
	charge
	claims int
}

// New returns a budget whose reserve is an eighth of its limit. resource names it
// in the metrics.
func New(resource string, limit int) *Budget {
	return WithReserve(resource, limit, (limit+7)/8)
}

// OfMemory is New for a limit in bytes. However low that is, the reserve has room
// for another caller's ordinary work.
func OfMemory(resource string, limit int) *Budget {
	return WithReserve(resource, limit, max(limit/8, 8<<20))
}

// WithReserve is New with a reserve of another size.
func WithReserve(resource string, limit, reserve int) *Budget {
	// The cap keeps sums from overflowing under a limit that is meant as "none".
	const most = math.MaxInt / 4
	return &Budget{resource: resource, limit: min(limit, most), reserve: min(max(reserve, 0), most), accounts: map[string]*account{}}
}

// PerCaller returns a budget in which every caller has the limit to itself.
func PerCaller(resource string, limit int) *Budget {
	return WithReserve(resource, limit, math.MaxInt)
}

// Limit returns the most that one caller can hold.
func (b *Budget) Limit() int {
	return b.limit
}

// Used returns what all callers hold.
func (b *Budget) Used() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.charged.total
}

// HeldBy returns what one caller holds.
func (b *Budget) HeldBy(caller string) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.heldBy(caller)
}

func (b *Budget) heldBy(caller string) int {
	if a := b.accounts[caller]; a != nil {
		return a.total
	}
	return 0
}

// HasRoom reports whether a caller's share has room for n more.
func (b *Budget) HasRoom(caller string, n int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.fits(b.charged.total+n, b.heldBy(caller)+n)
}

// fits is the rule of the package: whether one caller may hold held, if all of
// them then hold used. Its first unit may be the budget's last.
func (b *Budget) fits(used, held int) bool {
	return held <= b.limit && b.limit+b.reserve-used >= min(b.reserve, held-1)
}

// accountOf returns a caller's account. It forgets the unused ones each time
// their number has doubled.
func (b *Budget) accountOf(caller string) *account {
	if a := b.accounts[caller]; a != nil {
		return a
	}
	if len(b.accounts) >= b.sweepAt {
		maps.DeleteFunc(b.accounts, func(_ string, a *account) bool { return a.claims == 0 })
		b.sweepAt = 2*len(b.accounts) + 64
	}
	a := &account{}
	b.accounts[strings.Clone(caller)] = a // the name may be cut from a large request
	return a
}
