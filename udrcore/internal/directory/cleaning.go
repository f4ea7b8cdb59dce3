package directory

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A cleaning is a change that removes an attribute, or an object class, which the
// schema no longer defines.
type cleaning struct {
	description string
	values      []string // none stands for all
	// refusal is the schema's, which stands unless the entry has what is to be removed.
	refusal error
}

func (d *Directory) newCleaning(change ldapwire.Change, refusal error) (_ cleaning, cleans bool) {
	c := cleaning{change.Attribute.Type, change.Attribute.Values, refusal}
	name, _, _ := strings.Cut(c.description, ";")
	removes := change.Operation == ldapwire.ChangeDelete || change.Operation == ldapwire.ChangeReplace && len(c.values) == 0
	t := d.Schema.Attribute(name)
	if t != nil {
		c.description = t.Name
	}
	return c, removes && (t == nil || t.Name == "objectClass")
}

// apply takes a right on all of the entry, since no access rule can name what the
// schema lacks.
func (c cleaning) apply(u *updating, e *store.Entry, readable access.Grant) error {
	writable, err := u.grant(access.Modify, e)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(e.Attributes, func(a ldapwire.Attribute) bool { return strings.EqualFold(a.Type, c.description) })
	if i < 0 || !readable.Whole() || !writable.Whole() {
		return c.refusal
	}
	name := e.Attributes[i].Type
	var left []string
	if len(c.values) > 0 {
		left = slices.Clone(e.Attributes[i].Values)
	}
	for _, value := range c.values {
		at := slices.IndexFunc(left, func(had string) bool { return had == value || name == "objectClass" && strings.EqualFold(had, value) })
		if at < 0 {
			return c.refusal
		}
		left = slices.Delete(left, at, at+1)
	}
	e.Attributes = withValues(e.Attributes, name, left)
	return nil
}
