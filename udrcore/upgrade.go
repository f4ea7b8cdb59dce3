package udrcore

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/postgres"
)

// openToWrite opens the store. One of an older format is migrated only if it would
// then accept the model, since a migration shuts out the cores that serve it now.
func (c *Config) openToWrite(ctx context.Context, access postgres.Access, model directory.Config) (store.Store, error) {
	s, err := c.openAs(ctx, access, false)
	if !errors.Is(err, store.ErrOutdated) {
		return s, err
	}
	forecast, forecastErr := c.forecast(ctx, model)
	if forecastErr != nil {
		// Another core may have migrated the tables from under it.
		if s, err = c.openAs(ctx, access, false); errors.Is(err, store.ErrOutdated) {
			return nil, forecastErr
		}
		return s, err
	}
	if len(forecast.Refusals) > 0 {
		return nil, fmt.Errorf("%s; the store is left in its older format", strings.Join(forecast.Refusals, "; "))
	}
	return c.openStore(ctx, access)
}

func (c *Config) forecast(ctx context.Context, model directory.Config) (forecast *directory.Forecast, err error) {
	s, err := c.openStore(ctx, postgres.ReadOnly)
	if err != nil {
		return nil, err
	}
	err = s.View(ctx, func(r store.Reader) (err error) {
		forecast, err = directory.New(model).Forecast(ctx, r, c.Prune)
		return err
	})
	return forecast, errors.Join(err, s.Close())
}
