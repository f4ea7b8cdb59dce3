package gateway

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"sync"

	"golang.org/x/time/rate"
)

// quotas keep one identity from taking all of the gateway. They count only
// callers whose password was accepted, so nobody can spend another's share.
type quotas struct {
	requests, rate int

	mu      sync.Mutex
	byName  map[string]*quota
	sweepAt int
}

type quota struct {
	requests int
	limiter  *rate.Limiter // nil if there is no rate limit
}

// nameKey folds the spellings of one bind name: case, and spaces around a DN's
// separators.
func nameKey(name string) string {
	name = strings.ToLower(name)
	if strings.Contains(name, " ") {
		name = spacedSeparators.Replace(strings.Join(strings.Fields(name), " "))
	}
	return name
}

var spacedSeparators = strings.NewReplacer(`\,`, `\,`, `\=`, `\=`, " , ", ",", ", ", ",", " ,", ",", " = ", "=", "= ", "=", " =", "=")

// admit counts a request and its first operation. Call leave when it ends.
func (q *quotas) admit(name string) (*quota, *failure) {
	q.mu.Lock()
	defer q.mu.Unlock()
	share := q.byName[name]
	if share == nil {
		share = q.add(name)
	}
	if share.requests >= q.requests {
		return nil, notAttempted(http.StatusServiceUnavailable,
			fmt.Sprintf("this identity has reached the limit of %d requests at once (identity_requests)", q.requests))
	}
	if share.limiter != nil && !share.limiter.Allow() {
		return nil, notAttempted(http.StatusServiceUnavailable,
			fmt.Sprintf("this identity has reached the limit of %d operations a second (identity_rate)", q.rate))
	}
	share.requests++
	return share, nil
}

func (q *quotas) leave(share *quota) {
	q.mu.Lock()
	defer q.mu.Unlock()
	share.requests--
}

// add forgets idle identities each time their number has doubled.
func (q *quotas) add(name string) *quota {
	if len(q.byName) >= q.sweepAt {
		maps.DeleteFunc(q.byName, func(_ string, share *quota) bool {
			return share.requests == 0 && (share.limiter == nil || share.limiter.Tokens() >= float64(q.rate))
		})
		q.sweepAt = 2*len(q.byName) + 64
	}
	share := &quota{}
	if q.rate > 0 {
		share.limiter = rate.NewLimiter(rate.Limit(q.rate), q.rate)
	}
	q.byName[strings.Clone(name)] = share // name may be part of a large body
	return share
}

// pace waits until a batch may start a further operation. A batch that has
// begun is slowed down rather than broken off.
func (share *quota) pace(ctx context.Context) {
	if share != nil && share.limiter != nil {
		_ = share.limiter.Wait(ctx) // the operation sees a canceled context itself
	}
}
