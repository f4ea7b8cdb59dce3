package udrcore

import (
	"context"
	"path/filepath"

	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/embedded"
	"github.com/udgate/udgate/udrcore/internal/store/postgres"
)

func (c *Config) checkStore() error {
	if c.Store == "" {
		return nil
	}
	return postgres.CheckURL(c.Store)
}

// openStore opens the store that c names.
func (c *Config) openStore(ctx context.Context, access postgres.Access) (store.Store, error) {
	return c.openAs(ctx, access, true)
}

func (c *Config) openAs(ctx context.Context, access postgres.Access, mayMigrate bool) (store.Store, error) {
	if c.Store == "" {
		return embedded.Open(filepath.Join(c.Data, "store"), embedded.Options{
			ReadOnly: access == postgres.ReadOnly, Loading: access == postgres.Loading, KeepFormat: !mayMigrate,
			CacheSize: c.CacheSize, Logger: c.Logger,
		})
	}
	return postgres.Open(ctx, c.Store, postgres.Options{Access: access, KeepFormat: !mayMigrate, Logger: c.Logger})
}
