package directory

import (
	"slices"

	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// An origin is where a request comes from, as the checks that it is held to.
type origin struct {
	mayWrite    func(*schema.AttributeType) error // judges each attribute of a new entry
	checkValues func(schema.Description, []string) error
	checkEntry  func(*schema.Schema, schema.DN, []ldapwire.Attribute) (*schema.ObjectClass, error)
}

var (
	fromClient = origin{checkUserModifiable, schema.Description.CheckValues, (*schema.Schema).CheckEntry}
	// fromFile is that of an import or a seed, which may bring whatever a store can hold.
	fromFile = origin{func(*schema.AttributeType) error { return nil }, schema.Description.CheckStoredValues, (*schema.Schema).CheckStored}
)

// checkSealed refuses a clear value where only encrypted ones may be stored
// (TS 29.335 clause 8).
func (d *Directory) checkSealed(t *schema.AttributeType, values ...string) error {
	if d.isSealed(t) && slices.ContainsFunc(values, func(v string) bool { return !sealed.IsSealed(v) }) {
		return result.Errorf(ldapwire.ConstraintViolation, "%s takes only encrypted values: write it through a gateway that has the key, or encrypt it first", t.Name)
	}
	return nil
}

// checkValues checks each attribute of an entry by itself.
func (d *Directory) checkValues(attributes []ldapwire.Attribute, from origin) error {
	for _, a := range attributes {
		description, err := d.Schema.Describe(a.Type)
		if err == nil {
			err = from.checkValues(description, a.Values)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func checkUserModifiable(t *schema.AttributeType) error {
	if t.NoUserModification {
		return result.Errorf(ldapwire.ConstraintViolation, "%s is kept by the server, and cannot be written", t.Name)
	}
	return nil
}

// withValues returns attributes with those values under name, or without the
// attribute if there are none. It may change the slice, but no list of values.
func withValues(attributes []ldapwire.Attribute, name string, values []string) []ldapwire.Attribute {
	i := slices.IndexFunc(attributes, func(a ldapwire.Attribute) bool { return a.Type == name })
	switch {
	case i < 0 && len(values) > 0:
		return append(attributes, attribute(name, values...))
	case i >= 0 && len(values) == 0:
		return slices.Delete(attributes, i, i+1)
	case i >= 0:
		attributes[i].Values = values
	}
	return attributes
}
