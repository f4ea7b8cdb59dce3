package udrcore

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/peer"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// strandedPatience is how long a start waits for the count of the entries that its
// schema strands. In a large store the count follows while the core serves.
const strandedPatience = 2 * time.Second

// refreshEvery is how soon an idle core learns what another has added to the model.
const refreshEvery = 500 * time.Millisecond

// join makes the core one of those that run on its store: it tells the others of
// its configuration, and gives the store what that has.
func (c *Core) join(ctx context.Context, config *Config, d *directory.Directory) error {
	roster := c.subscriptions.Gate.Roster()
	wanted, err := config.subscriptions(c.subscriptions.Model, roster)
	if err != nil {
		return err
	}
	// Of two cores that start together, at least one then knows of the other.
	if err := announcement(d.Config, roster, wanted).Announce(ctx, c.store); err != nil {
		return err
	}
	mayStrand, err := d.Reconcile(ctx, config.Prune, c.log)
	if err != nil {
		return err
	}
	if err := c.subscriptions.Configure(ctx, wanted, config.Prune); err != nil {
		return err
	}
	if shared, ok := c.store.(store.Shared); ok {
		shared.OnReconnect(func(ctx context.Context, found store.Store) error {
			if err := d.Rejoin(ctx, found, c.log); err != nil {
				return err
			}
			return c.subscriptions.Rejoin(ctx, found)
		})
		c.background.every(refreshEvery, func(ctx context.Context) {
			_ = d.Refresh(ctx) // the store logs an outage
		})
	}
	if mayStrand {
		c.reportStranded(d)
	}
	return nil
}

func (c *Core) reportStranded(d *directory.Directory) {
	done := make(chan struct{})
	c.background.run(func(ctx context.Context) {
		defer close(done)
		if err := d.ReportStranded(ctx, c.log); err != nil && ctx.Err() == nil {
			c.log.Warn("the schema lacks something that entries may have, and they could not be counted", zap.Error(err))
		}
	})
	select {
	case <-done:
	case <-time.After(strandedPatience):
		c.log.Warn("the schema lacks something that entries may have; they are being counted")
	}
}

func announcement(d directory.Config, roster *frontend.Roster, wanted subscription.Wanted) *peer.Core {
	own := &peer.Core{
		Names: model.Added(d.Schema), Attributes: model.Signatures(d.Schema), Indexes: d.Indexes, SubscriberClasses: d.SubscriberOIDs(),
		Subscriptions: wanted.Announcement(), Recipients: map[string][][]access.Rule{}, Interests: wanted.Interests(roster),
		HistoryKeep: d.HistoryKeep,
	}
	for destination := range roster.Destinations() {
		own.Recipients[destination] = roster.RulesOf(destination)
	}
	return own
}
