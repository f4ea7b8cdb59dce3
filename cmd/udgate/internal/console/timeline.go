package console

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/history"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/ldapwire"
)

// commitsShown is how many the timeline gets at a time.
const commitsShown = 25

// A timeline is a part of one subscriber's history. It has no ID if there is none to show.
type timeline struct {
	ID string `json:"id,omitempty"`
	Of string `json:"of,omitempty"`
	// Others have had the same identity.
	Others  []otherHolder    `json:"others"`
	Commits []history.Commit `json:"commits"`
	// Next is the time of the commit after these, if there is one.
	Next  string `json:"next,omitempty"`
	Start string `json:"start,omitempty"`
	// Problem says why the caller may not read the history.
	Problem string `json:"problem,omitempty"`
}

type otherHolder struct {
	ID   string `json:"id"`
	Text string `json:"text"`
}

type timelineRequest struct {
	// ID is any text that names a subscriber, or did.
	Plan, ID string
	Until    time.Time
	Counters bool
}

func (c Config) openHistory(r *http.Request, planName string) (*history.History, error) {
	d, err := c.openDirectory(r, planName, false)
	if err != nil {
		return nil, err
	}
	return history.Open(r.Context(), d)
}

func (c Config) timeline(w http.ResponseWriter, r *http.Request) {
	var asked timelineRequest
	if !decode(w, r, &asked) {
		return
	}
	t := timeline{Others: []otherHolder{}, Commits: []history.Commit{}}
	h, err := c.openHistory(r, asked.Plan)
	if err == nil {
		err = t.read(r.Context(), h, asked)
	}
	switch {
	case errors.Is(err, history.ErrNotKept), client.IsRefusal(err, ldapwire.NoSuchObject):
		err = nil
	case client.IsRefusal(err):
		t.Problem, err = err.Error(), nil
	}
	respond(w, t, err)
}

func (t *timeline) read(ctx context.Context, h *history.History, asked timelineRequest) error {
	name, err := history.ParseName(h.Plan, asked.ID)
	if err != nil {
		if name = (history.Name{IDs: subscriber.IDsFor(h.Plan, asked.ID)}); name.IDs == nil {
			return nil
		}
	}
	found, err := h.Find(ctx, name)
	if err != nil {
		return err
	}
	t.ID, t.Of, t.Start = found[0].ID(), found[0].String(), history.FormatTime(h.Start)
	for _, other := range found[1:] {
		t.Others = append(t.Others, otherHolder{other.ID(), other.Holding()})
	}
	for commit, err := range h.Commits(ctx, found[0], history.Query{Until: asked.Until, NoCounters: !asked.Counters}) {
		if err != nil || len(t.Commits) == commitsShown {
			t.Next = commit.Time
			return err
		}
		t.Commits = append(t.Commits, commit)
	}
	return nil
}

type revertRequest struct {
	// ID is that of a timeline, and Before the time of one of its commits.
	Plan, ID string
	Before   time.Time
	DryRun   bool
	// Version is that of the dry run which the page has shown.
	Version string
}

// revert answers a dry run with what would change, and a revert with the subscriber as it is then.
func (c Config) revert(w http.ResponseWriter, r *http.Request) {
	var asked revertRequest
	if !decode(w, r, &asked) {
		return
	}
	var result history.Reverted
	h, err := c.openHistory(r, asked.Plan)
	if err == nil {
		result, err = asked.run(r.Context(), h)
	}
	if !asked.DryRun {
		name, _ := bindName(r)
		c.record(r, "revert", err, activity.Text("subscriber", asked.ID), activity.Text("dn", result.DN), zap.String("to", result.To), zap.String("principal", name))
	}
	if err != nil || asked.DryRun {
		respond(w, result, err)
		return
	}
	c.respondWith(w, r, h.Directory, strings.Join(append([]string{"Reverted."}, result.Notes...), " Note: "), result.DN)
}

func (asked revertRequest) run(ctx context.Context, h *history.History) (history.Reverted, error) {
	name, err := history.ParseName(h.Plan, asked.ID)
	if err != nil || name.UUID == "" || asked.Version == "" && !asked.DryRun {
		return history.Reverted{}, client.Refuse("a revert needs the subscriber's uuid, and the version that its dry run gave")
	}
	past, err := h.FindOne(ctx, name, asked.Before)
	if err != nil {
		return history.Reverted{}, err
	}
	return h.Revert(ctx, past, history.Revert{To: history.Moment{Time: asked.Before, Before: true}, DryRun: asked.DryRun, Seen: asked.Version})
}
