package directory

import (
	"math/big"
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

const (
	integerSyntax = "1.3.6.1.4.1.1466.115.121.1.27"
	// Arithmetic on longer numbers would hold up every other commit.
	maxIncrementDigits = 1000
)

// edit is one change of a modify request, checked against the schema.
type edit struct {
	operation ldapwire.ChangeOperation
	attribute schema.Description
	values    []string
}

func (d *Directory) newEdit(change ldapwire.Change) (e edit, err error) {
	given := change.Attribute.Values
	switch op := change.Operation; {
	case op < ldapwire.ChangeAdd || op > ldapwire.ChangeIncrement:
		return e, result.Errorf(ldapwire.ProtocolError, "a change must be add, delete, replace or increment")
	case op == ldapwire.ChangeAdd && len(given) == 0:
		return e, result.Errorf(ldapwire.ProtocolError, "a change that adds needs a value")
	case op == ldapwire.ChangeIncrement && len(given) != 1:
		return e, result.Errorf(ldapwire.ProtocolError, "an increment needs exactly one value")
	}
	e.operation = change.Operation
	if e.attribute, err = d.Schema.Describe(change.Attribute.Type); err != nil {
		return e, err
	}
	t := e.attribute.Type
	if e.operation == ldapwire.ChangeIncrement && t.Syntax.OID != integerSyntax {
		return e, result.Errorf(ldapwire.ConstraintViolation, "%s is not an integer, so it cannot be incremented", t.Name)
	}
	if err := e.attribute.CheckValues(given); err != nil {
		return e, err
	}
	if e.operation != ldapwire.ChangeDelete {
		if err := d.checkSealed(t, given...); err != nil {
			return e, err
		}
	}
	for _, value := range given {
		e.values = append(e.values, t.Pretty(value))
	}
	return e, checkUserModifiable(t)
}

// apply returns the values that the attribute has after the edit. Unless the
// caller may read it, the outcome does not depend on which values it had.
func (e edit) apply(had []string, readable bool) ([]string, error) {
	switch {
	case e.operation == ldapwire.ChangeReplace:
		return e.values, nil
	case e.operation == ldapwire.ChangeAdd:
		return e.add(had, readable)
	case !readable && len(e.values) == 0:
		return nil, nil
	case !readable:
		return nil, denied("read " + e.attribute.Type.Name + ", so it may only add to it, replace it or delete it whole")
	case had == nil:
		return nil, result.Errorf(ldapwire.NoSuchAttribute, "the entry has no %s", e.attribute)
	case e.operation == ldapwire.ChangeIncrement:
		return e.increment(had)
	}
	return e.delete(had)
}

func (e edit) add(had []string, readable bool) ([]string, error) {
	t := e.attribute.Type
	if had == nil {
		return e.values, nil
	}
	if t.Equality == nil {
		return nil, e.noEquality()
	}
	fresh, repeated := newValueSet(t, e.values).split(newValueSet(t, had))
	switch {
	case repeated >= 0 && readable:
		return nil, result.Errorf(ldapwire.AttributeOrValueExists, "%s: value #%d is there already", e.attribute, repeated)
	case t.SingleValue && !readable:
		return nil, result.Errorf(ldapwire.ConstraintViolation, "%s takes a single value", e.attribute)
	}
	return slices.Concat(had, fresh), nil
}

func (e edit) delete(had []string) ([]string, error) {
	t := e.attribute.Type
	if len(e.values) == 0 {
		return nil, nil
	}
	if t.Equality == nil {
		return nil, e.noEquality()
	}
	rest, _ := newValueSet(t, had).split(newValueSet(t, e.values))
	if len(had)-len(rest) < len(e.values) {
		return nil, result.Errorf(ldapwire.NoSuchAttribute, "%s does not have every value that is to be deleted", e.attribute)
	}
	return rest, nil
}

// increment follows RFC 4525, on integers of any size.
func (e edit) increment(had []string) (sums []string, err error) {
	for _, value := range had {
		if max(len(value), len(e.values[0])) > maxIncrementDigits {
			return nil, result.Errorf(ldapwire.AdminLimitExceeded, "%s: only numbers of up to %d digits can be incremented", e.attribute, maxIncrementDigits)
		}
		n, isNumber := new(big.Int).SetString(value, 10)
		by, _ := new(big.Int).SetString(e.values[0], 10) // its syntax was checked
		if !isNumber {
			return nil, result.Errorf(ldapwire.ConstraintViolation, "%s holds a value that is not an integer", e.attribute)
		}
		sums = append(sums, n.Add(n, by).String())
	}
	return sums, nil
}

func (e edit) noEquality() error {
	return result.Errorf(ldapwire.InappropriateMatching, "%s has no equality rule, so its values can only be replaced together", e.attribute)
}
