package caller

import (
	"context"
	"maps"
	"sync"

	"golang.org/x/time/rate"

	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/quota"
)

// Limits bound one caller. A Rate of 0 is no limit.
type Limits struct {
	Requests int // HTTP requests at once
	Rate     int // operations a second
	Pins     int // LDAP sessions that are kept between requests
}

// Shares keep one caller from taking all of the gateway. They count only callers
// whose password was accepted, so nobody can spend another's share.
type Shares struct {
	// Requests and Pins give each caller its limit. The connections and the pool
	// bound the totals.
	Requests, Pins *quota.Budget
	rate           int

	mu      sync.Mutex
	byKey   map[Key]*Share
	sweepAt int
}

// A Share is what the gateway remembers of one caller from request to request.
type Share struct {
	// ReadControls and Pages expect the size of responses that cannot be asked for
	// twice: those of updates with a read control, and the pages of a search.
	ReadControls, Pages Forecast

	limiter *rate.Limiter // nil if there is no rate limit
}

// An Admission is one request's place among its caller's.
type Admission struct {
	*Share
	claim quota.Claim
}

// NewShares returns the shares of a gateway that has had no caller.
func NewShares(limits Limits) *Shares {
	return &Shares{
		Requests: quota.PerCaller("requests", limits.Requests), Pins: quota.PerCaller("pins", limits.Pins),
		rate: limits.Rate, byKey: map[Key]*Share{},
	}
}

// Admit counts a request, and charges its connection to the caller. ctx is the
// request's. Call Leave when it ends.
func (all *Shares) Admit(ctx context.Context, key Key) (*Admission, *outcome.Failure) {
	a := &Admission{claim: all.Requests.Claim(string(key))}
	if !a.claim.TryTake(1) {
		a.Leave()
		return nil, outcome.OverLimit("this identity has reached the limit of %d requests at once (identity_requests)", all.Requests.Limit())
	}
	if !quota.ConnectionOf(ctx).ChargeTo(string(key)) {
		a.Leave()
		return nil, outcome.OverLimit("this identity has all of its share of the gateway's connections (max_connections)")
	}
	a.Share = all.of(key)
	return a, nil
}

// Leave ends a request that Admit counted. a may be nil.
func (a *Admission) Leave() {
	if a != nil {
		a.claim.Release()
	}
}

// Start counts a request's first operation against the rate.
func (s *Share) Start() *outcome.Failure {
	if s.limiter != nil && !s.limiter.Allow() {
		return outcome.OverLimit("this identity has reached the limit of %d operations a second (identity_rate)", s.limiter.Burst())
	}
	return nil
}

// Pace waits until a batch may start a further operation. A batch that has
// begun is slowed down rather than broken off.
func (s *Share) Pace(ctx context.Context) {
	if s.limiter != nil {
		_ = s.limiter.Wait(ctx) // the operation sees a canceled context itself
	}
}

// TakePin counts a pinned session, until giveBack is called.
func (all *Shares) TakePin(key Key) (giveBack func(), f *outcome.Failure) {
	claim := all.Pins.Claim(string(key))
	if !claim.TryTake(1) {
		claim.Release()
		return nil, outcome.OverLimit(
			"this identity has reached the limit of %d open sessions, paged searches and transactions (pinned_sessions): end one, or try again", all.Pins.Limit())
	}
	return claim.Release, nil
}

// of returns a caller's share. It forgets the unused ones each time their number
// has doubled.
func (all *Shares) of(key Key) *Share {
	all.mu.Lock()
	defer all.mu.Unlock()
	if s := all.byKey[key]; s != nil {
		return s
	}
	if len(all.byKey) >= all.sweepAt {
		maps.DeleteFunc(all.byKey, all.unused)
		all.sweepAt = 2*len(all.byKey) + 64
	}
	s := &Share{}
	if all.rate > 0 {
		s.limiter = rate.NewLimiter(rate.Limit(all.rate), all.rate)
	}
	all.byKey[key.clone()] = s
	return s
}

func (all *Shares) unused(key Key, s *Share) bool {
	rested := s.limiter == nil || s.limiter.Tokens() >= float64(s.limiter.Burst())
	return rested && all.Requests.HeldBy(string(key))+all.Pins.HeldBy(string(key)) == 0
}
