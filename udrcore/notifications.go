package udrcore

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/notify"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

const (
	// sweepEvery is how often expired subscriptions are removed from the store.
	sweepEvery = 30 * time.Second
	// reloadRetry is how often a reload's subscriptions are offered to a store that is away.
	reloadRetry = time.Second
	// hearEvery is how soon a core's commits carry the context that another core asks for.
	hearEvery = 500 * time.Millisecond
)

// Notifications says what a Notify carries, and how long it is tried.
type Notifications struct {
	// ContextAttributes are sent as currentValue although they did not change:
	// those of the changed entry, and those of its subscriber's root entry.
	ContextAttributes []string `yaml:"context_attributes"`
	// Concurrency bounds the requests that this core has under way to one destination. The default is 16.
	Concurrency int `yaml:"concurrency"`
	// Timeout bounds the wait for a front end's answer. The default is 10 seconds.
	Timeout time.Duration `yaml:"timeout"`
	// MaxRefusals is how often a notification may be refused until it is parked.
	// The default is 10.
	MaxRefusals int `yaml:"max_refusals"`
	// MaxAge is how long one may wait until it is parked. The default is 24 hours.
	MaxAge time.Duration `yaml:"max_age"`
}

func (n *Notifications) fillDefaults() error {
	return errors.Join(
		fill("notifications.concurrency", &n.Concurrency, 16),
		fill("notifications.timeout", &n.Timeout, 10*time.Second),
		fill("notifications.max_refusals", &n.MaxRefusals, 10),
		fill("notifications.max_age", &n.MaxAge, 24*time.Hour),
	)
}

func (n *Notifications) context(s *schema.Schema) ([]*schema.AttributeType, error) {
	types, err := access.AttributeTypes(s, n.ContextAttributes)
	if err != nil {
		return nil, fmt.Errorf("udr.notifications.context_attributes: %w", err)
	}
	return types, nil
}

// checkNotifying finds the faults that [Core.startNotifying] would.
func (c *Config) checkNotifying(model directory.Config, roster *frontend.Roster) error {
	_, contextErr := c.Notifications.context(model.Schema)
	_, subscriptionsErr := c.subscriptions(subscription.Model{Schema: model.Schema, Suffix: model.Suffix}, roster)
	return errors.Join(contextErr, subscriptionsErr)
}

func (c *Config) newRegistry(d *directory.Directory, gate *frontend.Gate) *subscription.Registry {
	registry := subscription.NewRegistry(subscription.Config{
		Model: subscription.Model{Schema: d.Schema, Suffix: d.Suffix}, Store: d.Store, Stored: d.Model, Gate: gate, Logger: c.Logger,
		Limit: c.Limits.MaxSubscriptions,
	})
	wanted, _ := c.subscriptions(registry.Model, gate.Roster()) // checkNotifying has found any error
	registry.SetInterests(wanted)
	return registry
}

// startNotifying has d's commits notified, until the core's background work ends.
func (c *Core) startNotifying(config *Config, d *directory.Directory) error {
	c.subscribe = subscription.NewHandler(c.subscriptions, config.Logger, config.AccessLog)
	d.Publish = c.subscriptions.Publish

	settings := config.Notifications
	contextTypes, err := settings.context(d.Schema)
	if err != nil {
		return err
	}
	c.notifier = notify.New(notify.Config{
		Store: c.store, Schema: d.Schema, Suffix: d.Suffix, Stored: d.Model, EndSubscriptions: c.subscriptions.EndDestination,
		Interests: c.subscriptions.Interests, Gate: c.subscriptions.Gate, TLS: config.NotifyTLS, Logger: config.Logger, Context: contextTypes, Sealed: d.Sealed,
		Concurrency: settings.Concurrency, Timeout: settings.Timeout, MaxRefusals: settings.MaxRefusals, MaxAge: settings.MaxAge,
	})
	if err := errors.Join(config.Metrics.Register(c.subscribe), config.Metrics.Register(c.subscriptions.Ended), config.Metrics.Register(c.notifier)); err != nil {
		return err
	}

	if _, shared := c.store.(store.Shared); shared {
		c.background.every(hearEvery, func(ctx context.Context) {
			_ = c.subscriptions.HearPeers(ctx) // the store logs an outage
		})
	}
	c.background.run(c.notifier.Run)
	c.background.every(sweepEvery, func(ctx context.Context) {
		if err := c.subscriptions.Sweep(ctx, time.Now()); err != nil && ctx.Err() == nil {
			c.log.Warn("expired subscriptions could not be removed", zap.Error(err))
		}
	})
	c.background.every(reloadRetry, func(ctx context.Context) {
		_ = c.subscriptions.FinishConfiguring(ctx) // the reload has logged why
	})
	return nil
}
