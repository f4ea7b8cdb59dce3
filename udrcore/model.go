package udrcore

import (
	"fmt"
	"maps"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/ldapserver"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// model checks all that describes the data, and returns it without a store.
func (c *Config) model() (m directory.Config, err error) {
	m = directory.Config{
		Supported:            ldapserver.Supported(c.TLS != nil, c.UpdateThroughAliases),
		UpdateThroughAliases: c.UpdateThroughAliases,
		MaxEntrySize:         c.Limits.MaxEntrySize,
		MaxSortEntries:       c.Limits.MaxSortEntries,
		MaxSubtreeEntries:    c.Limits.MaxSubtreeEntries,
	}
	c.wantHistory(&m)
	if m.Schema, err = c.loadSchema(); err != nil {
		return m, err
	}
	if m.Suffix, err = m.Schema.ParseDN(c.Suffix); err != nil {
		return m, fmt.Errorf("suffix: %w", err)
	}
	if m.Suffix.IsRoot() {
		return m, fmt.Errorf("suffix: %q is empty; give a DN such as %s", c.Suffix, defaultSuffix)
	}
	if m.Indexes, err = c.indexes(m.Schema); err != nil {
		return m, err
	}
	if m.Sealed, err = access.AttributeTypes(m.Schema, c.EncryptedAttributes); err != nil {
		return m, fmt.Errorf("udr.encrypted_attributes: %w", err)
	}
	for _, name := range c.SubscriberClasses {
		class := m.Schema.Class(name)
		if class == nil {
			return m, fmt.Errorf("udr.subscriber_classes: the schema has no object class %q", name)
		}
		m.SubscriberClasses = append(m.SubscriberClasses, class)
	}
	return m, nil
}

func (c *Config) loadSchema() (*schema.Schema, error) {
	sources, err := schema.ReadFiles(c.SchemaFiles...)
	if err != nil {
		return nil, err
	}
	if c.Demo {
		sources = slices.Insert(sources, 0, demoSchema)
	}
	return schema.Load(sources...)
}

func (c *Config) indexes(s *schema.Schema) (all []index.Definition, err error) {
	unique, err := access.AttributeTypes(s, c.UniqueAttributes)
	if err != nil {
		return nil, fmt.Errorf("udr.unique_attributes: %w", err)
	}
	define := func(key, name, kind string) error {
		d, err := index.Define(s.Attribute(name), kind)
		if err != nil {
			return fmt.Errorf("udr.%s: %s: %w", key, name, err)
		}
		d.Unique = !d.Presence && slices.Contains(unique, s.Attribute(name))
		if !slices.Contains(all, d) {
			all = append(all, d)
		}
		return nil
	}
	for _, name := range c.UniqueAttributes {
		if err := define("unique_attributes", name, "equality"); err != nil {
			return nil, err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.Indexes)) {
		if len(c.Indexes[name]) == 0 {
			return nil, fmt.Errorf("udr.indexes: %s: list equality, prefix or presence", name)
		}
		for _, kind := range c.Indexes[name] {
			if err := define("indexes", name, kind); err != nil {
				return nil, err
			}
		}
	}
	return all, nil
}
