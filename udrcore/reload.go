package udrcore

import (
	"cmp"
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
)

// Reload takes the applications, the front ends, the subscriptions and the
// administrator's password and notify URL of config, and nothing else of it. They
// hold from each session's next operation and from the next Notify, and the
// sessions of a front end that is gone are ended. After an error, nothing has changed.
//
// A subscription that config no longer has is ended, unless another running core has it.
//
// A store that is away is no error, so that a front end can be shut out at any
// time. The subscriptions then follow when it is back.
func (c *Core) Reload(ctx context.Context, config Config) error {
	roster, err := c.newRoster(&config, c.ldap.Directory)
	if err != nil {
		return err
	}
	wanted, err := config.subscriptions(c.subscriptions.Model, roster)
	if err != nil {
		return err
	}
	c.ldap.Gate.Replace(roster)
	c.ldap.DismissRemoved()
	announced := announcement(c.ldap.Directory.Config, roster, wanted).Announce(ctx, c.store)
	if err := cmp.Or(c.subscriptions.Configure(ctx, wanted, false), announced); err != nil {
		c.log.Warn("the reloaded subscriptions take effect once the store accepts them; all else has", zap.Error(err))
	}
	return nil
}

func (c *Core) newRoster(config *Config, d *directory.Directory) (roster *frontend.Roster, err error) {
	password := config.AdminPassword
	switch {
	case password != "":
	case c.passwordFile == "":
		return nil, errors.New("the administrator's password was configured at the start, and now is not: set it, or restart to have one made")
	default:
		if password, err = keptPassword(c.passwordFile); err != nil {
			return nil, err
		}
	}
	return config.roster(d.Schema, d.Suffix, password)
}
