package udrcore

import (
	"context"
	"slices"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// parkedChunk bounds the parked notifications that one write moves.
const parkedChunk = 500

// Backlog is what waits for one destination.
type Backlog struct {
	// Destination is as in [StoredSubscription].
	Destination string
	// Above 10,000, a shared store estimates these.
	Pending, Parked int64
	// Oldest is since when the first pending notification has waited, or zero.
	Oldest time.Time
}

// ParkedNotification describes a notification that is no longer tried.
type ParkedNotification struct {
	MsgID int64
	// DN is that of the first entry that it tells of.
	DN string
	// Queued is when it was committed.
	Queued time.Time
	Reason string
}

// Backlogs returns the destinations that have pending or parked notifications.
func (c *Core) Backlogs(ctx context.Context) (all []Backlog, err error) {
	err = c.store.View(ctx, func(r store.Reader) error {
		backlogs, err := r.Backlogs()
		for _, b := range backlogs {
			all = append(all, Backlog(b))
		}
		return err
	})
	return all, err
}

// Parked returns up to limit parked notifications of a destination in order of
// MsgID, from the first whose MsgID is greater than after.
func (c *Core) Parked(ctx context.Context, destination string, after int64, limit int) (page []ParkedNotification, err error) {
	err = c.store.View(ctx, func(r store.Reader) error {
		for n, err := range r.Parked(destination, after) {
			if err != nil || len(page) >= limit {
				return err
			}
			described := ParkedNotification{MsgID: n.ID, Queued: n.Queued, Reason: n.Parked}
			if event, err := subscription.DecodeEvent(n.Record); err == nil && len(event.Changes) > 0 { // or else Reason says so
				described.DN = event.Changes[0].DN
			}
			page = append(page, described)
		}
		return nil
	})
	return page, err
}

// ResendParked replaces parked notifications of a destination, those named or all if
// none is, with new ones that tell the current state of the same entries. So a front
// end is never set back to older data. It returns how many it has replaced.
func (c *Core) ResendParked(ctx context.Context, destination string, msgIDs ...int64) (int, error) {
	return c.eachParked(ctx, destination, msgIDs, c.subscriptions.Resend)
}

// DiscardParked is like [Core.ResendParked], but removes them for good.
func (c *Core) DiscardParked(ctx context.Context, destination string, msgIDs ...int64) (int, error) {
	return c.eachParked(ctx, destination, msgIDs, c.notifier.Discard)
}

// A parkedAction changes parked notifications, whose IDs are in order, and returns how many.
type parkedAction func(ctx context.Context, destination string, ids []int64) (int, error)

// lastMsgID bounds an action on parked notifications. A resend would otherwise meet
// its own work, if that is parked in its turn, and never end.
func (c *Core) lastMsgID(ctx context.Context) (last int64, err error) {
	err = c.store.View(ctx, func(r store.Reader) (err error) {
		last, err = r.LastNotificationID()
		return err
	})
	return last, err
}

func (c *Core) eachParked(ctx context.Context, destination string, only []int64, act parkedAction) (count int, err error) {
	var after int64
	last, err := c.lastMsgID(ctx)
	if len(only) > 0 {
		after, last = max(slices.Min(only), 1)-1, min(last, slices.Max(only))
	}
	for err == nil && after < last {
		var page []ParkedNotification
		if page, err = c.Parked(ctx, destination, after, parkedChunk); err != nil || len(page) == 0 {
			break
		}
		var ids []int64
		for _, n := range page {
			if after = n.MsgID; n.MsgID <= last && (len(only) == 0 || slices.Contains(only, n.MsgID)) {
				ids = append(ids, n.MsgID)
			}
		}
		var changed int
		changed, err = act(ctx, destination, ids)
		count += changed
	}
	return count, err
}
