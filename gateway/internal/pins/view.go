package pins

import (
	"context"
	"slices"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// A virtual list view never says that it has ended, and a server keeps few: slapd, by
// default eight for all its clients. But each request of a view is complete in
// itself, and the context ID only spares the server a sort. So the gateway keeps
// few views, briefly, and starts one afresh when it no longer has its pin.

const (
	mostViews = 4
	viewIdle  = time.Minute
	// A server takes a moment to notice that a view's connection has closed.
	busyRepeats, busyPause = 4, 25 * time.Millisecond
)

func (t *Table) idleLimit(p *pin) time.Duration {
	if p.purpose == forView {
		return min(t.idle, viewIdle)
	}
	return t.idle
}

// keepView notes a view's use, and ends the least recently used beyond mostViews.
func (t *Table) keepView(p *pin) {
	t.mu.Lock()
	t.forgetView(p)
	if t.byID[p.id] == p {
		t.views = append(t.views, p)
	}
	t.mu.Unlock()
	t.trimViews(mostViews)
}

// forgetView needs t.mu.
func (t *Table) forgetView(p *pin) {
	t.views = slices.DeleteFunc(t.views, func(other *pin) bool { return other == p })
}

// trimViews ends idle views until at most n are kept, and reports whether it ended any.
func (t *Table) trimViews(n int) bool {
	var ended []*pin
	t.mu.Lock()
	for _, p := range slices.Clone(t.views) {
		if len(t.views) > n && p.users == 0 {
			t.withdrawLocked(p)
			ended = append(ended, p)
		}
	}
	t.mu.Unlock()
	for _, p := range ended {
		p.session.Close()
	}
	return len(ended) > 0
}

// sendSorted runs a sorted search. If the server has no room for another sort, the
// views that the gateway keeps give way.
func (r *Route) sendSorted(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	delivered := noteDelivery(&request)
	repeats := 0
	for attempt := 1; ; attempt++ {
		done, err := r.dispatch(ctx, request)
		if err != nil || *delivered || done.Op.(ldapwire.Response).Outcome().Code != ldapwire.Busy {
			return done, err
		}
		if r.table.trimViews(0) {
			repeats = busyRepeats
		}
		if attempt > repeats || paging.handleIn(request.Controls, ldapext.OIDPagedResults) != "" { // a cookie serves once
			return done, nil
		}
		time.Sleep(time.Duration(attempt) * busyPause) // a canceled context ends the next attempt
	}
}
