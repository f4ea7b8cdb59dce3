package udrcore

import "github.com/udgate/udgate/udrcore/internal/access"

// CheckAttributes returns an error unless the schema of c has an attribute type for
// each name or OID. It is for settings outside the core that name attributes.
func (c Config) CheckAttributes(names ...string) error {
	s, err := c.loadSchema()
	if err == nil {
		_, err = access.AttributeTypes(s, names)
	}
	return err
}
