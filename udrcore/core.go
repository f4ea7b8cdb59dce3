package udrcore

import (
	"cmp"
	"context"
	"errors"
	"net"
	"path/filepath"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/follow"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/ldapserver"
	"github.com/udgate/udgate/udrcore/internal/notify"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/postgres"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// Core is an open UDR. Its methods are safe for concurrent use.
type Core struct {
	store        store.Store
	ldap         *ldapserver.Server
	passwordFile string
	log          *zap.Logger

	subscriptions *subscription.Registry
	subscribe     *subscription.Handler
	notifier      *notify.Notifier

	background background

	stopInspections func()
}

// Open checks config, opens the store, builds any index that it lacks and adds
// the seeds. That can take long; ending ctx interrupts it safely, and has no
// effect once Open has returned.
func Open(ctx context.Context, config Config) (*Core, error) {
	model, err := config.check()
	if err != nil {
		return nil, err
	}
	model.Store, err = config.openToWrite(ctx, postgres.Serving, model)
	if err != nil {
		return nil, err
	}
	c := &Core{store: model.Store, log: config.Logger}
	c.background.begin(ctx)
	if err := c.start(ctx, &config, directory.New(model)); err != nil {
		c.background.stop()
		return nil, errors.Join(err, c.store.Close())
	}
	c.stopInspections = config.offerInspections(c.store)
	return c, nil
}

// Check returns the error that Open would have for the configuration and its
// schema files. It opens no store, and writes nothing.
func (c Config) Check() error {
	_, err := c.check()
	return err
}

// check completes c, and finds every fault in it before anything is written.
func (c *Config) check() (model directory.Config, err error) {
	if err := errors.Join(c.fillDefaults(), c.checkStore()); err != nil {
		return model, err
	}
	if c.Demo {
		c.addDemoModel()
	}
	if model, err = c.model(); err != nil {
		return model, err
	}
	if c.Demo {
		if err := checkDemoSuffix(model); err != nil {
			return model, err
		}
	}
	roster, err := c.roster(model.Schema, model.Suffix, "not yet known")
	if err != nil {
		return model, err
	}
	return model, c.checkNotifying(model, roster)
}

func (c *Core) start(ctx context.Context, config *Config, d *directory.Directory) (err error) {
	if config.AdminPassword == "" {
		c.passwordFile = filepath.Join(config.Data, "admin-password")
		if config.Store != "" {
			config.Logger.Warn("no admin_password is set, so this core has one of its own: give the cores of a shared store the same", zap.String("file", c.passwordFile))
		}
	}
	roster, err := c.newRoster(config, d)
	if err != nil {
		return err
	}
	gate := frontend.NewGate(roster, config.Logger)
	c.subscriptions = config.newRegistry(d, gate)
	if err := c.join(ctx, config, d); err != nil {
		return err
	}
	feed, limits := follow.NewFeed(c.store), config.Limits
	c.background.run(feed.Run)
	c.ldap = ldapserver.New(ldapserver.Config{
		Directory: d,
		Feed:      feed,
		Gate:      gate,
		Manage:    c.Manage,
		TLS:       config.TLS,
		Logger:    config.Logger,
		AccessLog: config.AccessLog,

		MaxConnections:           limits.MaxConnections,
		MaxMessageSize:           limits.MaxMessageSize,
		MaxMessageSizeBeforeBind: limits.MaxMessageSizeBeforeBind,
		MaxFilterDepth:           limits.MaxFilterDepth,
		MaxTransactions:          limits.MaxTransactions,
		MaxTransactionUpdates:    limits.MaxTransactionUpdates,
		TransactionTimeout:       limits.TransactionTimeout,
		IdleTimeout:              limits.IdleTimeout,
		WriteTimeout:             limits.WriteTimeout,
	})
	if err := config.Metrics.Register(c.ldap); err != nil {
		return err
	}
	c.background.run(func(ctx context.Context) { c.trimHistory(ctx, d) })
	if err := c.startNotifying(config, d); err != nil {
		return err
	}
	return config.seed(ctx, d, roster.Admin())
}

// ServeLDAP serves the connections of l until [Core.Shutdown], and then returns
// nil. It closes l. For LDAPS, give it a listener from [crypto/tls.NewListener].
// It may be called for several listeners at once.
func (c *Core) ServeLDAP(l net.Listener) error { return c.ldap.Serve(l) }

// Ready returns nil while the core can take reads and writes, or else the reason.
func (c *Core) Ready(ctx context.Context) error { return cmp.Or(c.ldap.Ready(), c.store.Ping(ctx)) }

// AdminPasswordFile returns the path of the file that holds the password of the
// front end "admin", or "" if [Config.AdminPassword] was set.
func (c *Core) AdminPasswordFile() string { return c.passwordFile }

// Shutdown stops accepting connections, lets running operations finish, sends
// each session a Notice of Disconnection and closes the store. If ctx ends first,
// the sessions are cut off, the store is still closed, and ctx's error is returned.
func (c *Core) Shutdown(ctx context.Context) error {
	err := c.ldap.Shutdown(ctx)
	c.stopInspections()
	c.background.stop() // what is undelivered stays in the store
	return errors.Join(err, c.store.Close())
}
