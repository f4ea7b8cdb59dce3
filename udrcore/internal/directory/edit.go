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
	// So would many increments of many values.
	maxIncrements = 10_000
)

// edit is one change of a modify request, checked against the schema.
type edit struct {
	operation ldapwire.ChangeOperation
	attribute schema.Description
	values    []string
	// refusal is that of an equality rule which the type has gained. It stands unless the
	// values that it is about are stored already.
	refusal error
}

// checkForm refuses a change that no schema could make sense of.
func checkForm(change ldapwire.Change) error {
	switch op, values := change.Operation, len(change.Attribute.Values); {
	case op < ldapwire.ChangeAdd || op > ldapwire.ChangeIncrement:
		return result.Errorf(ldapwire.ProtocolError, "a change must be add, delete, replace or increment")
	case op == ldapwire.ChangeAdd && values == 0:
		return result.Errorf(ldapwire.ProtocolError, "a change that adds needs a value")
	case op == ldapwire.ChangeIncrement && values != 1:
		return result.Errorf(ldapwire.ProtocolError, "an increment needs exactly one value")
	}
	return nil
}

func (d *Directory) newEdit(change ldapwire.Change, from origin) (e edit, err error) {
	e.operation = change.Operation
	if e.attribute, err = d.Schema.Describe(change.Attribute.Type); err != nil {
		return e, err
	}
	t, given := e.attribute.Type, change.Attribute.Values
	if e.operation == ldapwire.ChangeIncrement && t.Syntax.OID != integerSyntax {
		return e, result.Errorf(ldapwire.ConstraintViolation, "%s is not an integer, so it cannot be incremented", t.Name)
	}
	for _, value := range given {
		e.values = append(e.values, t.Pretty(value))
	}
	if err = e.check(from.checkValues, given); err != nil {
		if e.check(schema.Description.CheckStoredValues, given) != nil {
			return e, err
		}
		e.refusal = err
	}
	if e.operation == ldapwire.ChangeDelete {
		return e, nil
	}
	return e, d.checkSealed(t, given...)
}

func (e edit) check(checkValues func(schema.Description, []string) error, given []string) error {
	err := checkValues(e.attribute, given)
	if code := result.Of(err).Code; e.operation == ldapwire.ChangeDelete && (code == ldapwire.ConstraintViolation || code == ldapwire.AttributeOrValueExists) {
		return nil // any number of values may be named, and each more than once
	}
	return err
}

// excused reports whether the stored values lift the edit's refusal.
func (e edit) excused(set *valueSet) bool {
	if e.operation != ldapwire.ChangeDelete {
		return set.onlyStoredBreakRule(e.values)
	}
	return !slices.ContainsFunc(e.values, func(value string) bool { return len(set.find(value)) == 0 })
}

// apply makes the edit to the values of its attribute. Unless the caller may read
// them, the outcome does not depend on which values there are.
func (e edit) apply(set *valueSet, readable bool) error {
	switch {
	case e.refusal != nil && (!readable || !e.excused(set)):
		return e.refusal
	case e.operation == ldapwire.ChangeReplace, e.operation == ldapwire.ChangeAdd && set.empty():
		set.replace(e.values)
	case e.operation == ldapwire.ChangeAdd:
		return e.add(set, readable)
	case len(e.values) == 0 && (!readable || !set.empty()):
		set.replace(nil)
	case !readable:
		return denied("read " + e.attribute.Type.Name + ", so it may only add to it, replace it or delete it whole")
	case len(e.values) > 0 && e.attribute.Type.Equality == nil:
		return e.noEquality()
	case set.empty():
		return result.Errorf(ldapwire.NoSuchAttribute, "the entry has no %s", e.attribute)
	case e.operation == ldapwire.ChangeIncrement:
		return e.increment(set)
	default:
		return e.delete(set)
	}
	return nil
}

func (e edit) add(set *valueSet, readable bool) error {
	if e.attribute.Type.Equality == nil {
		return e.noEquality()
	}
	if e.attribute.Type.SingleValue && !readable {
		return result.Errorf(ldapwire.ConstraintViolation, "%s takes a single value", e.attribute)
	}
	for i, value := range e.values {
		if !set.add(value) && readable {
			return result.Errorf(ldapwire.AttributeOrValueExists, "%s: value #%d is there already", e.attribute, i)
		}
	}
	return nil
}

func (e edit) delete(set *valueSet) error {
	// All are found first, so that a value which is named twice does not take an equal one along.
	var named []int
	for i, value := range e.values {
		switch found := set.find(value); len(found) {
		case 0:
			return result.Errorf(ldapwire.NoSuchAttribute, "%s: value #%d is not there", e.attribute, i)
		case 1:
			named = append(named, found[0])
		default:
			return result.Errorf(ldapwire.ConstraintViolation, "%s: value #%d is equal to several values: name one exactly as it is stored", e.attribute, i)
		}
	}
	for _, at := range named {
		set.delete(at)
	}
	return nil
}

// increment follows RFC 4525.
func (e edit) increment(set *valueSet) error {
	var sums []string
	for _, value := range set.list() {
		if set.increments++; set.increments > maxIncrements {
			return result.Errorf(ldapwire.AdminLimitExceeded, "%s: one modify can increment only %d values", e.attribute, maxIncrements)
		}
		if max(len(value), len(e.values[0])) > maxIncrementDigits {
			return result.Errorf(ldapwire.AdminLimitExceeded, "%s: only numbers of up to %d digits can be incremented", e.attribute, maxIncrementDigits)
		}
		n, isNumber := new(big.Int).SetString(value, 10)
		by, _ := new(big.Int).SetString(e.values[0], 10) // its syntax was checked
		if !isNumber {
			return result.Errorf(ldapwire.ConstraintViolation, "%s holds a value that is not an integer", e.attribute)
		}
		sums = append(sums, n.Add(n, by).String())
	}
	set.replace(sums)
	return nil
}

func (e edit) noEquality() error {
	return result.Errorf(ldapwire.InappropriateMatching, "%s has no equality rule, so its values can only be replaced together", e.attribute)
}
