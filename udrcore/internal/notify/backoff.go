package notify

import (
	"sync"
	"time"

	"github.com/udgate/udgate/udrcore/internal/frontend"
)

const (
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 10 * time.Second
	// probation is how long after a failure a front end is passed over while
	// others of its destination are well, since each try may cost a time-out.
	probation = time.Minute
)

// setback is the failures in a row of a notification, or of an endpoint.
type setback struct {
	failures, refusals int
	// retry is the earliest time for the next try.
	retry time.Time
}

func (s setback) failed(now time.Time) setback {
	const doublings = 7 // which pass maxBackoff
	s.retry = now.Add(min(firstBackoff<<min(s.failures, doublings), maxBackoff))
	s.failures++
	return s
}

// health has the endpoints that could not be reached. All couriers share it.
type health struct {
	mu   sync.Mutex
	down map[string]setback // by URL
}

// retry returns when fe may be tried, which is zero if it is well.
func (h *health) retry(fe *frontend.Identity) time.Time {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.down[fe.Endpoint.URL].retry
}

// outage returns when the first of the recipients may be tried again, or zero if one
// may be now.
func (h *health) outage(recipients []*frontend.Identity, now time.Time) (until time.Time) {
	for _, fe := range recipients {
		retry := h.retry(fe)
		if !retry.After(now) {
			return time.Time{}
		}
		if until.IsZero() || retry.Before(until) {
			until = retry
		}
	}
	return until
}

// report notes the outcome of a request, and whether that is news.
func (h *health) report(fe *frontend.Identity, reached bool) (changed bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	s, wasDown := h.down[fe.Endpoint.URL]
	if now := time.Now(); reached {
		delete(h.down, fe.Endpoint.URL)
	} else if now.After(s.retry) { // requests that were under way together count once
		h.down[fe.Endpoint.URL] = s.failed(now)
	}
	return reached == wasDown
}

// rank returns the recipients from the turn-th on, with those on probation last.
func (h *health) rank(recipients []*frontend.Identity, turn uint32) []*frontend.Identity {
	if len(recipients) == 1 {
		return recipients
	}
	var well, doubtful []*frontend.Identity
	first := int(turn % uint32(len(recipients)))
	for i := range recipients {
		if fe := recipients[(first+i)%len(recipients)]; time.Since(h.retry(fe)) < probation {
			doubtful = append(doubtful, fe)
		} else {
			well = append(well, fe)
		}
	}
	return append(well, doubtful...)
}
