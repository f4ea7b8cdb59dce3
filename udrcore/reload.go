package udrcore

import (
	"context"
	"errors"

	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
)

// Reload takes the applications, the front ends, the subscriptions and the
// administrator's password and notify URL of config, and nothing else of it. They
// hold from each session's next operation and from the next Notify, and the
// sessions of a front end that is gone are ended. After an error, nothing has changed.
func (c *Core) Reload(ctx context.Context, config Config) error {
	roster, err := c.newRoster(&config, c.ldap.Directory)
	if err != nil {
		return err
	}
	if err := c.configureSubscriptions(ctx, &config, roster); err != nil {
		return err
	}
	c.ldap.Gate.Replace(roster)
	c.ldap.DismissRemoved()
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
