package caller

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"sync"

	"golang.org/x/time/rate"

	"github.com/udgate/udgate/gateway/internal/outcome"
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
	limits Limits

	mu      sync.Mutex // guards the counts of each Share too
	byKey   map[Key]*Share
	sweepAt int
}

// A Share is what one caller is using.
type Share struct {
	all      *Shares
	requests int
	pins     int
	limiter  *rate.Limiter // nil if there is no rate limit
}

// NewShares returns the shares of a gateway that has had no caller.
func NewShares(limits Limits) *Shares {
	return &Shares{limits: limits, byKey: map[Key]*Share{}}
}

// Admit counts a request and its first operation. Call Leave when it ends.
func (all *Shares) Admit(key Key) (*Share, *outcome.Failure) {
	all.mu.Lock()
	defer all.mu.Unlock()
	s := all.of(key)
	if s.requests >= all.limits.Requests {
		return nil, outcome.NotAttempted(http.StatusServiceUnavailable,
			fmt.Sprintf("this identity has reached the limit of %d requests at once (identity_requests)", all.limits.Requests))
	}
	if s.limiter != nil && !s.limiter.Allow() {
		return nil, outcome.NotAttempted(http.StatusServiceUnavailable,
			fmt.Sprintf("this identity has reached the limit of %d operations a second (identity_rate)", all.limits.Rate))
	}
	s.requests++
	return s, nil
}

// Leave ends a request that Admit counted.
func (s *Share) Leave() {
	s.all.mu.Lock()
	defer s.all.mu.Unlock()
	s.requests--
}

// Pace waits until a batch may start a further operation. A batch that has
// begun is slowed down rather than broken off.
func (s *Share) Pace(ctx context.Context) {
	if s.limiter != nil {
		_ = s.limiter.Wait(ctx) // the operation sees a canceled context itself
	}
}

// TakePin counts a pinned session, until giveBack is called. The limit is for
// each caller, so that one cannot starve another; the pool bounds the total.
func (all *Shares) TakePin(key Key) (giveBack func(), f *outcome.Failure) {
	all.mu.Lock()
	defer all.mu.Unlock()
	s := all.of(key)
	if s.pins >= all.limits.Pins {
		return nil, outcome.NotAttempted(http.StatusServiceUnavailable, fmt.Sprintf(
			"this identity has reached the limit of %d open sessions, paged searches and transactions (pinned_sessions): end one, or try again", all.limits.Pins))
	}
	s.pins++
	return func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		s.pins--
	}, nil
}

// of returns a caller's share. It forgets the unused ones each time their number
// has doubled.
func (all *Shares) of(key Key) *Share {
	if s := all.byKey[key]; s != nil {
		return s
	}
	if len(all.byKey) >= all.sweepAt {
		maps.DeleteFunc(all.byKey, func(_ Key, s *Share) bool { return s.unused() })
		all.sweepAt = 2*len(all.byKey) + 64
	}
	s := &Share{all: all}
	if all.limits.Rate > 0 {
		s.limiter = rate.NewLimiter(rate.Limit(all.limits.Rate), all.limits.Rate)
	}
	all.byKey[key.clone()] = s
	return s
}

func (s *Share) unused() bool {
	return s.requests == 0 && s.pins == 0 && (s.limiter == nil || s.limiter.Tokens() >= float64(s.limiter.Burst()))
}
