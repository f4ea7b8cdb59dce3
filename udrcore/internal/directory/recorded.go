package directory

import (
	"context"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A request is checked before it reads the store. This file gives those checks the
// store's model as it was last seen, which may have more than this core's configuration.

// Refresh looks at the store's model, which another core may have changed.
func (d *Directory) Refresh(ctx context.Context) error {
	return d.Store.View(ctx, func(r store.Reader) error {
		_, err := d.catalogs.Read(r)
		return err
	})
}

// namingSchema returns a schema that can read the name of every stored entry.
func (d *Directory) namingSchema() *schema.Schema {
	if catalog := d.catalogs.Last(); catalog != nil && len(catalog.Model.Lacking) > 0 {
		return catalog.Model.Schema
	}
	return d.Schema
}

// parseStoredDN parses the name of an entry that is to exist already.
func (d *Directory) parseStoredDN(text string) (schema.DN, error) {
	dn, err := d.Schema.ParseDN(text)
	if err != nil {
		if stored, storedErr := d.namingSchema().ParseDN(text); storedErr == nil {
			return stored, nil
		}
	}
	return dn, err
}

// understands reports whether this core's schema has the classes of e, and the types
// in its name and in the one that it points to.
func (c *commit) understands(e *store.Entry) bool {
	isForeign := func(text string) bool {
		_, err := c.Schema.ParseDN(text)
		return err != nil
	}
	return c.Schema.KnowsClasses(e.Attributes) &&
		(len(c.catalog.Model.Lacking) == 0 || !isForeign(e.DN) && !slices.ContainsFunc(e.Values("aliasedObjectName"), isForeign))
}

func (d *Directory) isSealed(t *schema.AttributeType) bool {
	catalog := d.catalogs.Last()
	return slices.ContainsFunc(d.Sealed, t.Is) || catalog != nil && catalog.Model.IsEncrypted(t)
}
