package notify

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/peer"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A destination is an orphan while no running core has a front end for it. Its
// notifications are kept in order, since a core with a newer configuration may be
// about to start. After MaxAge of that it is given up, so that they stop growing.

const (
	// The cores note about once a minute that a destination is still an orphan. After
	// a longer gap nobody knows what it was meanwhile, and its time starts again.
	orphanNoteEvery = time.Minute
	orphanGap       = 10 * time.Minute
	// orphanGrace covers the restart of a core, however low MaxAge is.
	orphanGrace = 5 * time.Second

	parkChunk = 500
)

func (c *courier) orphanRecord() string { return store.ProgressPrefix + "orphan:" + c.destination }

// tendOrphan looks once at a destination for which this core has no front end.
func (c *courier) tendOrphan(ctx context.Context) (ending, error) {
	var first store.Arrivals
	var peers []*peer.Core
	var record string
	err := c.Store.View(ctx, func(r store.Reader) (err error) {
		if first, err = c.head(r, 1); err != nil {
			return err
		}
		if peers, err = c.peers.Running(r); err != nil {
			return err
		}
		record, err = r.Meta(c.orphanRecord())
		return err
	})
	switch {
	case err != nil:
		return stranded, err
	case len(first.IDs) == 0:
		return emptied, c.clearOrphan(ctx)
	case slices.ContainsFunc(peers, func(p *peer.Core) bool { return len(p.Recipients[c.destination]) > 0 }):
		return stranded, c.clearOrphan(ctx)
	}
	if !c.orphaned.Swap(true) {
		c.log.Warn("no running core has a front end with a notify_url for this destination; its notifications are kept, and after max_age its subscriptions end")
	}
	if !c.Gate.Roster().IsConfigured() {
		return stranded, nil // the configuration has been left out, which says nothing of any front end
	}
	since, err := c.noteOrphan(ctx, record)
	if err != nil || time.Since(since) < max(c.MaxAge, orphanGrace) {
		return stranded, err
	}
	return stranded, c.giveUp(ctx)
}

// head returns the first pending IDs, and moves the floor up to them.
func (c *courier) head(r store.Reader, limit int) (store.Arrivals, error) {
	a, err := r.Arrivals(c.destination, c.floor, limit)
	if err == nil && a.Epoch != c.epoch && c.floor > 0 {
		a, err = r.Arrivals(c.destination, 0, limit)
		c.floor = 0
	}
	if err != nil {
		return a, err
	}
	floor := a.Settled
	if len(a.IDs) > 0 {
		floor = min(floor, a.IDs[0]-1)
	}
	c.floor, c.epoch = max(c.floor, floor), a.Epoch
	return a, nil
}

// noteOrphan keeps the store's record up, and returns since when it has been one.
func (c *courier) noteOrphan(ctx context.Context, record string) (time.Time, error) {
	var since, noted int64
	_, _ = fmt.Sscan(record, &since, &noted) // with no record both are 0
	now := time.Now()
	switch gap := now.Sub(time.UnixMilli(noted)); {
	case gap < orphanNoteEvery:
		return time.UnixMilli(since), nil
	case gap > orphanGap:
		since = now.UnixMilli()
	}
	return time.UnixMilli(since), c.Store.Update(ctx, func(w store.Writer) error {
		return w.SetMeta(c.orphanRecord(), fmt.Sprint(since, now.UnixMilli()))
	})
}

func (c *courier) clearOrphan(ctx context.Context) error {
	c.orphaned.Store(false)
	var record string
	err := c.Store.View(ctx, func(r store.Reader) (err error) {
		record, err = r.Meta(c.orphanRecord())
		return err
	})
	if err != nil || record == "" {
		return err
	}
	return c.Store.Update(ctx, func(w store.Writer) error { return w.SetMeta(c.orphanRecord(), "") })
}

// giveUp ends the destination's subscriptions, and parks its notifications.
func (c *courier) giveUp(ctx context.Context) error {
	if err := c.EndSubscriptions(ctx, c.destination); err != nil {
		return err
	}
	for len(c.recipients()) == 0 {
		var first store.Arrivals
		err := c.Store.View(ctx, func(r store.Reader) (err error) {
			first, err = c.head(r, parkChunk)
			return err
		})
		if err != nil || len(first.IDs) == 0 {
			return err
		}
		if err := c.park(ctx, first.IDs, fmt.Sprintf("its destination has had no front end with a notify_url for %v (max_age)", c.MaxAge)); err != nil {
			return err
		}
	}
	return nil
}

func (c *courier) park(ctx context.Context, ids []int64, reason string) error {
	if err := c.Store.Park(ctx, c.destination, ids, reason); err != nil {
		return err
	}
	c.metrics.count(parked, len(ids))
	c.log.Warn("notifications are parked", zap.Int("count", len(ids)), zap.Int64("first_msg_id", ids[0]), zap.String("reason", reason))
	return nil
}
