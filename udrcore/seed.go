package udrcore

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/udgate/udgate/schemas"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
)

// seed adds the entries that the directory starts with.
func (c *Config) seed(ctx context.Context, d *directory.Directory, admin *frontend.Identity) error {
	if c.Demo {
		if err := d.Seed(ctx, admin, "demo.ldif", strings.NewReader(schemas.DemoData)); err != nil {
			return err
		}
	}
	for _, path := range c.SeedFiles {
		if err := seedFile(ctx, d, admin, path); err != nil {
			return err
		}
	}
	return d.CreateSuffix(ctx, admin) // last, since a seed may bring its own
}

func seedFile(ctx context.Context, d *directory.Directory, admin *frontend.Identity, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("seed: %w", err)
	}
	defer f.Close()
	return d.Seed(ctx, admin, path, f)
}
