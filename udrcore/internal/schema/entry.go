package schema

import (
	"cmp"
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

// CheckValues checks values that are to be stored under d, in slapd's order.
// The error is undefinedAttributeType (a missing ";binary", or a language
// range), constraintViolation (SINGLE-VALUE), invalidAttributeSyntax or
// attributeOrValueExists. It counts values from 0, as slapd does.
func (d Description) CheckValues(values []string) error {
	t := d.Type
	switch {
	case t.Syntax.binaryTransfer && !d.hasOption(binaryOption):
		return refuse(ldapwire.UndefinedAttributeType, "%s must be written as %[1]s;binary", d)
	case t.collective && len(values) > 0:
		return refuse(ldapwire.ObjectClassViolation, "%s is a collective attribute, and those are not supported", d)
	case d.Options != "" && strings.Contains(d.Options+";", "-;"):
		return refuse(ldapwire.UndefinedAttributeType, "%s: a language range cannot hold values", d)
	}
	normals := make([]string, 0, 8)
	for i, value := range values {
		normal, ok := t.normalize(value, 0)
		if !ok {
			return refuse(ldapwire.InvalidAttributeSyntax, "%s: value #%d is not %s", d, i, t.expected())
		}
		normals = append(normals, normal)
	}
	if t.SingleValue && len(values) > 1 {
		return refuse(ldapwire.ConstraintViolation, "%s takes a single value", d)
	}
	if i := firstRepeat(normals); i >= 0 {
		return refuse(ldapwire.AttributeOrValueExists, "%s: value #%d is given more than once", d, i)
	}
	return nil
}

// CheckStoredValues is [Description.CheckValues] without an equality rule that the type
// may have gained since the values were stored.
func (d Description) CheckStoredValues(values []string) error {
	if d.Type.lateEquality {
		unruled := *d.Type
		unruled.Equality, d.Type = nil, &unruled
	}
	return d.CheckValues(values)
}

// firstRepeat returns the index of the first item that equals an earlier one, or -1.
func firstRepeat[T comparable](items []T) int {
	if len(items) <= 32 { // cheaper than a map
		for i, item := range items {
			if slices.Contains(items[:i], item) {
				return i
			}
		}
		return -1
	}
	seen := make(map[T]bool, len(items))
	for i, item := range items {
		if seen[item] {
			return i
		}
		seen[item] = true
	}
	return -1
}

// PrepareEntry returns the attributes of an Add as slapd would store them:
// under their canonical descriptions, with [AttributeType.Pretty] values, and
// with any value of the RDN that was left out. It does not change attrs. What
// it cannot read it leaves as it is, for [Schema.CheckEntry] to refuse.
func (s *Schema) PrepareEntry(dn DN, attrs []ldapwire.Attribute) []ldapwire.Attribute {
	const operational = 6 // room for those that a new entry is given
	entry := append(make([]ldapwire.Attribute, 0, len(attrs)+operational), attrs...)
	for i, attr := range entry {
		if d, err := s.Describe(attr.Type); err == nil {
			entry[i] = ldapwire.Attribute{Type: d.String(), Values: make([]string, len(attr.Values))}
			for j, value := range attr.Values {
				entry[i].Values[j] = d.Type.Pretty(value)
			}
		}
	}
	for _, ava := range dn.RDN() {
		i := slices.IndexFunc(entry, func(a ldapwire.Attribute) bool { return a.Type == ava.Type.Name })
		switch {
		case i < 0:
			entry = append(entry, ldapwire.Attribute{Type: ava.Type.Name, Values: []string{ava.Type.Pretty(ava.Value)}})
		case !ava.Type.SingleValue && ava.Type.Index(entry[i].Values, ava.Value) < 0:
			entry[i].Values = append(entry[i].Values, ava.Type.Pretty(ava.Value))
		}
	}
	return entry
}

// CheckEntry checks a whole entry as it is about to be stored, and returns its
// structural class. Beyond the errors of [Schema.Describe] and
// [Description.CheckValues], it gives objectClassViolation and namingViolation.
//
// Operational attributes may be present whatever the classes. Whether a client
// may write them (NoUserModification), and whether the structural class has
// changed, is for the caller to judge.
func (s *Schema) CheckEntry(dn DN, attrs []ldapwire.Attribute) (*ObjectClass, error) {
	return s.checkEntry(dn, attrs, Description.CheckValues)
}

// CheckStored is [Schema.CheckEntry] for an entry that is in a store, or comes from one.
// Its values are held to [Description.CheckStoredValues].
func (s *Schema) CheckStored(dn DN, attrs []ldapwire.Attribute) (*ObjectClass, error) {
	return s.checkEntry(dn, attrs, Description.CheckStoredValues)
}

func (s *Schema) checkEntry(dn DN, attrs []ldapwire.Attribute, checkValues func(Description, []string) error) (*ObjectClass, error) {
	e := entry{attrs: attrs, descriptions: make([]Description, 0, 32)}
	for _, attr := range attrs {
		d, err := s.Describe(attr.Type)
		if err != nil {
			return nil, err
		}
		if len(attr.Values) == 0 {
			return nil, refuse(ldapwire.ProtocolError, "%s has no values", d)
		}
		if err := checkValues(d, attr.Values); err != nil {
			return nil, err
		}
		e.descriptions = append(e.descriptions, d)
	}
	if i := firstRepeat(e.descriptions); i >= 0 {
		return nil, refuse(ldapwire.AttributeOrValueExists, "%s is given more than once", e.descriptions[i])
	}
	classes := make([]*ObjectClass, 0, 8)
	for _, name := range e.values(s.objectClass) {
		classes = append(classes, s.Class(name))
	}
	structural, err := structuralClass(classes)
	if err != nil {
		return nil, err
	}
	if err := e.checkNaming(dn); err != nil {
		return nil, err
	}
	if err := e.checkRequired(classes); err != nil {
		return nil, err
	}
	if !slices.Contains(classes, s.extensibleObject) {
		if err := e.checkAllowed(classes); err != nil {
			return nil, err
		}
	}
	return structural, nil
}

// entry is the attributes under check, with the description of each.
type entry struct {
	attrs        []ldapwire.Attribute
	descriptions []Description
}

// values returns the values of t without options.
func (e entry) values(t *AttributeType) []string {
	if i := slices.Index(e.descriptions, Description{Type: t}); i >= 0 {
		return e.attrs[i].Values
	}
	return nil
}

// structuralClass returns the end of the one structural chain (RFC 4512 §2.4.2).
func structuralClass(classes []*ObjectClass) (*ObjectClass, error) {
	if len(classes) == 0 {
		return nil, refuse(ldapwire.ObjectClassViolation, "the entry has no objectClass attribute")
	}
	var lowest, sharing *ObjectClass
	for _, c := range classes {
		switch {
		case c.Kind != Structural:
		case !c.sharesEntries && (lowest == nil || c.Is(lowest)):
			lowest = c
		case c.sharesEntries && (sharing == nil || c.Is(sharing)):
			sharing = c
		}
	}
	for _, c := range classes {
		if c.Kind == Structural && !c.sharesEntries && !lowest.Is(c) {
			return nil, refuse(ldapwire.ObjectClassViolation, "%s and %s are both structural, and neither is a subclass of the other", lowest.Name, c.Name)
		}
	}
	if lowest = cmp.Or(lowest, sharing); lowest == nil {
		return nil, refuse(ldapwire.ObjectClassViolation, "the entry has no structural object class")
	}
	for _, c := range classes {
		if c.sharesEntries && c.Is(lowest) {
			lowest = c
		}
	}
	return lowest, nil
}

func (e entry) checkNaming(dn DN) error {
	for _, ava := range dn.RDN() {
		switch t := ava.Type; {
		case t.Operational:
			return refuse(ldapwire.NamingViolation, "%s is operational, so it cannot name an entry", t.Name)
		case t.Equality == nil:
			return refuse(ldapwire.NamingViolation, "%s has no equality rule, so it cannot name an entry", t.Name)
		case t.Index(e.values(t), ava.Value) < 0:
			return refuse(ldapwire.NamingViolation, "%s must hold the value that names the entry", t.Name)
		}
	}
	return nil
}

func (e entry) checkRequired(classes []*ObjectClass) error {
	for _, c := range classes {
		if c.Kind == Abstract && c.OID != topOID && !hasConcreteSubclass(classes, c) {
			return refuse(ldapwire.ObjectClassViolation, "%s is abstract, and the entry has no subclass of it", c.Name)
		}
		for _, t := range c.must {
			if !slices.ContainsFunc(e.descriptions, func(d Description) bool { return d.Type == t }) {
				return refuse(ldapwire.ObjectClassViolation, "object class %s requires the attribute %s", c.Name, t.Name)
			}
		}
	}
	return nil
}

func hasConcreteSubclass(classes []*ObjectClass, abstract *ObjectClass) bool {
	return slices.ContainsFunc(classes, func(c *ObjectClass) bool { return c.Kind != Abstract && c.Is(abstract) })
}

func (e entry) checkAllowed(classes []*ObjectClass) error {
	for _, d := range e.descriptions {
		if !d.Type.Operational && !slices.ContainsFunc(classes, func(c *ObjectClass) bool { return c.allowed[d.Type] }) {
			return refuse(ldapwire.ObjectClassViolation, "no object class of the entry allows the attribute %s", d.Type.Name)
		}
	}
	return nil
}
