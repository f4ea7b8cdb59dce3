package subscription

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	// sampleSize is how many subscriptions a count reads. Their IDs are hashes, so any
	// run of them shows the owners in proportion.
	sampleSize = 2000
	// A count is believed for so long, and an owner whose share is full for less. It
	// takes that long for a core to learn what the others have stored.
	countLife     = 10 * time.Second
	fullCountLife = time.Second
)

// shares charges the stored subscriptions to their owners. A counter in the store
// would make all Subscribes of an owner take turns, so each core counts for itself.
type shares struct {
	budget *quota.Budget

	mu     sync.Mutex
	claims map[string]*quota.Claim // by the owner, in lower case
	// storing are those that have been admitted, and that a count may not find yet.
	storing map[string]int
	counted time.Time
	// guessed means that the claims have changed since the count, perhaps for mere renewals.
	guessed bool
}

func newShares(limit int) *shares {
	return &shares{budget: quota.New("subscriptions", limit), claims: map[string]*quota.Claim{}, storing: map[string]int{}}
}

func (s *shares) claimOf(owner string) *quota.Claim {
	owner = strings.ToLower(owner)
	if s.claims[owner] == nil {
		s.claims[owner] = new(s.budget.Claim(owner))
	}
	return s.claims[owner]
}

// admit calls write, unless those of a request's subscriptions that are new do not
// fit their owner's share.
func (s *shares) admit(ctx context.Context, in store.Store, all []*Subscription, write func() error) error {
	if len(all) == 0 {
		return write()
	}
	owner, n := strings.ToLower(all[0].Owner), len(all)
	fits, err := s.take(ctx, in, owner, n, false)
	if err == nil && !fits {
		if n, err = countNew(ctx, in, all); err == nil && n == 0 {
			return write()
		}
		if err == nil {
			fits, err = s.take(ctx, in, owner, n, true)
		}
	}
	if err != nil {
		return err
	}
	if !fits {
		return result.Errorf(ldapwire.AdminLimitExceeded, "%s has its share of the store's %d subscriptions (max_subscriptions): end some", all[0].Owner, s.budget.Limit())
	}
	defer s.stored(owner, n)
	return write()
}

// take counts again first, if the count is too old. For a last try that is sooner.
func (s *shares) take(ctx context.Context, in store.Store, owner string, n int, last bool) (fits bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	life := countLife
	if last {
		if life = fullCountLife; s.guessed {
			life = 0
		}
	}
	if err := s.countIfOlder(ctx, in, life); err != nil || !s.claimOf(owner).TryTake(n) {
		return false, err
	}
	s.storing[owner] += n
	return true, nil
}

func (s *shares) stored(owner string, n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.storing[owner] -= n; s.storing[owner] == 0 {
		delete(s.storing, owner)
	}
	s.guessed = true
}

// doubt has the next refusal count again, since subscriptions have ended.
func (s *shares) doubt() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.guessed = true
}

// refresh keeps the metrics up while nobody subscribes.
func (s *shares) refresh(ctx context.Context, in store.Store) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.countIfOlder(ctx, in, countLife)
}

func (s *shares) countIfOlder(ctx context.Context, in store.Store, life time.Duration) error {
	if time.Since(s.counted) < life {
		return nil
	}
	var held map[string]int
	err := in.View(ctx, func(r store.Reader) (err error) {
		held, err = countByOwner(r)
		return err
	})
	if err != nil {
		return err
	}
	for _, claim := range s.claims {
		claim.Release()
	}
	clear(s.claims)
	for _, byOwner := range []map[string]int{held, s.storing} {
		for owner, n := range byOwner {
			s.claimOf(owner).Force(n)
		}
	}
	s.counted, s.guessed = time.Now(), false
	return nil
}

// countByOwner is exact up to sampleSize subscriptions, and an estimate above that.
func countByOwner(r store.Reader) (map[string]int, error) {
	held, sampled := map[string]int{}, 0
	start := fmt.Sprintf("%08x", rand.Uint32())
	for _, after := range []string{start, ""} {
		for stored, err := range r.Subscriptions(after) {
			if err != nil {
				return nil, err
			}
			if sampled == sampleSize || after == "" && stored.ID > start {
				break
			}
			if s, err := Decode(stored); err == nil {
				held[s.Owner]++
			}
			sampled++
		}
	}
	if sampled < sampleSize {
		return held, nil
	}
	total, err := r.CountSubscriptions()
	for owner, n := range held {
		held[owner] = int(int64(n) * total / sampleSize)
	}
	return held, err
}

func countNew(ctx context.Context, in store.Store, all []*Subscription) (fresh int, err error) {
	err = in.View(ctx, func(r store.Reader) error {
		for _, s := range all {
			stored, err := r.Subscription(s.ID)
			if err != nil {
				return err
			}
			if stored == nil {
				fresh++
			}
		}
		return nil
	})
	return fresh, err
}
