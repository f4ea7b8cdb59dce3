package udrcore

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/notify"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

const (
	// sweepEvery is how often expired subscriptions are removed from the store.
	sweepEvery = 30 * time.Second
	// reloadRetry is how often a reload's subscriptions are offered to a store that is away.
	reloadRetry = time.Second
)

// Notifications says what a Notify carries, and how long it is tried.
type Notifications struct {
	// ContextAttributes are sent as currentValue although they did not change:
	// those of the changed entry, and those of its subscriber's root entry.
	ContextAttributes []string `yaml:"context_attributes"`
	// Concurrency bounds the requests under way to one destination. The default is 16.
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

// startNotifying has d's commits notified, until stopNotifying is called.
func (c *Core) startNotifying(ctx context.Context, config *Config, d *directory.Directory, gate *frontend.Gate) error {
	c.subscriptions = &subscription.Registry{Model: subscription.Model{Schema: d.Schema, Suffix: d.Suffix}, Store: c.store, Gate: gate}
	c.subscribe = subscription.NewHandler(c.subscriptions, config.Logger, config.AccessLog)
	d.Publish = c.subscriptions.Publish

	settings := config.Notifications
	contextTypes, err := settings.context(d.Schema)
	if err != nil {
		return err
	}
	notifier := notify.New(notify.Config{
		Store: c.store, Schema: d.Schema, Gate: gate, TLS: config.NotifyTLS, Logger: config.Logger, Context: contextTypes,
		Concurrency: settings.Concurrency, Timeout: settings.Timeout, MaxRefusals: settings.MaxRefusals, MaxAge: settings.MaxAge,
	})
	if err := errors.Join(config.Metrics.Register(c.subscribe), config.Metrics.Register(notifier)); err != nil {
		return err
	}
	wanted, err := config.subscriptions(c.subscriptions.Model, gate.Roster())
	if err == nil {
		err = c.subscriptions.Configure(ctx, wanted)
	}
	if err != nil {
		return err
	}

	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { notifier.Run(ctx) })
	running.Go(func() { c.sweep(ctx) })
	running.Go(func() { c.finishReloads(ctx) })
	c.stopNotifying = func() {
		stop()
		running.Wait()
	}
	return nil
}

// finishReloads stores the subscriptions of a reload that found the store away.
func (c *Core) finishReloads(ctx context.Context) {
	for {
		select {
		case <-time.After(reloadRetry):
			_ = c.subscriptions.FinishConfiguring(ctx) // the reload has logged why
		case <-ctx.Done():
			return
		}
	}
}

func (c *Core) sweep(ctx context.Context) {
	for {
		if err := c.subscriptions.Sweep(ctx, time.Now()); err != nil && ctx.Err() == nil {
			c.log.Warn("expired subscriptions could not be removed", zap.Error(err))
		}
		select {
		case <-time.After(sweepEvery):
		case <-ctx.Done():
			return
		}
	}
}
