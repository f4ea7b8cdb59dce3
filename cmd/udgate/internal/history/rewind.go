package history

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/historyentry"
)

// A Moment is the state that the commits up to a time have left.
type Moment struct {
	Time time.Time
	// Before leaves out a commit that has exactly that time.
	Before bool
}

// last returns the latest time that counts.
func (m Moment) last() time.Time {
	if m.Before {
		return m.Time.Add(-time.Microsecond)
	}
	return m.Time
}

// endOfTime is later than every commit.
var endOfTime = Moment{Time: time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)}

// errOvertaken means that the subscriber has changed while it was being read.
var errOvertaken = errors.New("the subscriber has changed meanwhile")

// A rewinding takes a subscriber back through its commits.
type rewinding struct {
	*History
	to Moment
	// exact is the commit that has the moment's very time. It decides even if the store's
	// clock has been set back since.
	exact  historyentry.Change
	passed bool // whether exact has been reached
	// cards is nil if the counters do not matter. Otherwise all of the history is read.
	cards *cards

	state   state
	life    Life // that state is of
	arrived bool

	// now and then are nil where the subscriber did not exist.
	now, then *subscriber.Subscriber
	// withheld says of a value in then that the history lacks it.
	withheld string
	// changed is the time of the newest commit, and created that of the oldest creation that was undone.
	changed, created time.Time
	// deleted is the time of the deletion that was in force at the moment, if one was.
	deleted time.Time
	// renewed maps an encrypted value to the one that a key rotation is said to have made of it.
	renewed map[string]string
}

// rewind works out the present state of a subscriber, and that at a moment.
func (h *History) rewind(ctx context.Context, lives []Life, to Moment, cards *cards) (r *rewinding, err error) {
	r = &rewinding{History: h, to: to, cards: cards, renewed: map[string]string{}}
	for i := 0; i < len(lives) && r.exact.Commit == 0; i++ {
		if r.exact, err = h.newest(ctx, of(lives[i].UUID), equals(historyentry.AttrTime, generalized(to.Time))); err != nil {
			return nil, err
		}
	}
	head, err := r.readPresent(ctx, lives[0])
	if err != nil {
		return nil, err
	}
	for i, life := range lives {
		if r.life = life; i > 0 {
			r.state = state{}
		}
		r.cards.note(r.state, life)
		for changes, err := range h.commits(ctx, of(life.UUID)) {
			if err != nil {
				return nil, err
			}
			if i == 0 && changes[0].Commit > head.Commit && !h.onlyCounts(changes) {
				return nil, errOvertaken
			}
			if err := r.step(changes); err != nil || r.arrived && cards == nil {
				return r, err
			}
		}
	}
	r.arrive()
	return r, nil
}

// readPresent returns the newest change from before it has read the entries.
func (r *rewinding) readPresent(ctx context.Context, life Life) (head historyentry.Change, err error) {
	r.state = state{}
	head, err = r.newest(ctx, of(life.UUID))
	if r.changed = head.Time; err != nil || !life.exists() {
		return head, err
	}
	if r.now, err = r.ReadWhole(ctx, life.DN); err != nil {
		return head, err
	}
	if r.now == nil || r.now.UUID() != life.UUID && r.now.UUID() != "" {
		return head, errOvertaken
	}
	for _, e := range slices.Concat(r.now.Entries, r.now.Aliases) {
		if r.now.UUIDs[e.DN] == "" {
			return head, errNoUUID(e.DN)
		}
		r.state[r.now.UUIDs[e.DN]] = version{Entry: e}
	}
	return head, nil
}

// step undoes one commit. Past the moment that serves only the counters, so nothing is refused.
func (r *rewinding) step(changes commit) error {
	if !r.arrived && r.counts(changes[0]) {
		if r.arrive(); r.then == nil && !r.life.Hidden && !r.life.Ended.After(changes[0].Time) {
			r.deleted = r.life.Ended
		}
	}
	for _, c := range changes {
		if r.arrived {
			break
		}
		if err := r.checkUndoable(c); err != nil {
			return err
		}
		if c.Operation == historyentry.Add && c.Entry == r.life.UUID {
			r.created = c.Time
		}
		noteRenewals(r.renewed, c)
	}
	r.state.undo(changes)
	r.cards.note(r.state, r.life)
	return nil
}

// counts reports whether a commit, of those from the newest, is the first that the moment includes.
func (r *rewinding) counts(c historyentry.Change) bool {
	if r.exact.Commit == 0 {
		return !c.Time.After(r.to.last())
	}
	if c.Subscriber == r.exact.Subscriber && c.Commit == r.exact.Commit {
		r.passed = true
		return !r.to.Before
	}
	return r.passed
}

func (r *rewinding) arrive() {
	if !r.arrived {
		r.arrived, r.then, r.withheld = true, r.state.subscriber(r.Plan, r.life), r.state.withheld()
	}
}

func (r *rewinding) checkUndoable(c historyentry.Change) error {
	passes := c.Operation == historyentry.Join || c.Operation == historyentry.Leave
	isAlias := subscriber.Target(client.Entry{Attributes: slices.Concat(c.Before, c.After)}) != ""
	switch {
	case c.Operation == historyentry.Erase:
		return client.Refuse("the subscriber's history was erased at %s: give a later time", FormatTime(c.Time))
	case passes && c.Entry == r.life.UUID:
		return client.Refuse("the subscriber passed into or out of the caller's view at %s, so changes may be hidden: revert as admin, or to a later time", FormatTime(c.Time))
	case passes && !isAlias:
		return client.Refuse("%q passed to or from the subscriber, or the caller's view, at %s: give a later time", c.DN, FormatTime(c.Time))
	case !r.state.follows(r.Plan, c):
		return client.Refuse("the change of %q at %s does not lead to what followed, so the caller cannot see all changes: revert as admin, or to a later time", c.DN, FormatTime(c.Time))
	}
	return nil
}
