package directory

import (
	"cmp"
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// modification is a modify request whose changes are well formed (RFC 4511 §4.6).
type modification struct {
	dn        schema.DN
	edits     []edit
	types     []*schema.AttributeType
	cleanings []cleaning
}

func (d *Directory) prepareModify(caller *frontend.Identity, request *ldapwire.ModifyRequest, from origin) (step, error) {
	for _, change := range request.Changes {
		if err := checkForm(change); err != nil {
			return step{}, err
		}
	}
	dn, err := d.parseStoredDN(request.DN)
	if err != nil {
		return step{}, err
	}
	m := &modification{dn: dn}
	for _, change := range request.Changes {
		e, err := d.newEdit(change, from)
		if err != nil {
			c, cleans := d.newCleaning(change, err)
			if !cleans {
				return step{}, err
			}
			m.cleanings = append(m.cleanings, c)
			continue
		}
		m.edits, m.types = append(m.edits, e), append(m.types, e.attribute.Type)
	}
	if err := d.admit(caller, access.Modify, dn); err != nil {
		return step{}, err
	}
	for _, t := range m.types {
		if err := checkUserModifiable(t); err != nil {
			return step{}, err
		}
	}
	return step{run: m.run, key: dn.Key(), values: m.newValues}, nil
}

func (m *modification) newValues() (all []ldapwire.Attribute) {
	for _, e := range m.edits {
		if e.operation == ldapwire.ChangeAdd || e.operation == ldapwire.ChangeReplace {
			all = append(all, ldapwire.Attribute{Type: e.attribute.Type.Name, Values: e.values})
		}
	}
	return all
}

func (m *modification) run(u *updating) (*store.Entry, error) {
	before, err := u.target(m.dn, access.Modify, m.types...)
	if isRefusal(err) {
		err = cmp.Or(m.schemaRefusal(), err) // slapd reports what is against the schema first
	}
	if err != nil {
		return nil, err
	}
	readable, err := u.grant(access.Read, before)
	if err != nil {
		return nil, err
	}
	after := *before
	after.Attributes = u.stamped(before.Attributes)
	for _, c := range m.cleanings {
		if err := c.apply(u, &after, readable); err != nil {
			return nil, err
		}
	}
	if err := m.edit(&after, readable); err != nil {
		return nil, err
	}
	if err := u.checkChanged(m.dn, before, &after, readable); err != nil {
		return nil, err
	}
	if len(m.cleanings) > 0 || slices.ContainsFunc(m.types, decidesSubscriber) {
		if _, err := u.attach(&after); err != nil {
			return nil, err
		}
	}
	// An entry may not be changed into one that the caller could not have changed.
	if err := u.require(access.Modify, &after, m.types...); err != nil {
		return nil, err
	}
	return &after, u.replace(before, &after)
}

// schemaRefusal returns the first refusal that only the entry's content could lift, or nil.
func (m *modification) schemaRefusal() error {
	if len(m.cleanings) > 0 {
		return m.cleanings[0].refusal
	}
	for _, e := range m.edits {
		if e.refusal != nil {
			return e.refusal
		}
	}
	return nil
}

func (m *modification) edit(entry *store.Entry, readable access.Grant) error {
	sets := map[schema.Description]*valueSet{}
	var order []schema.Description
	for _, e := range m.edits {
		if sets[e.attribute] == nil {
			if len(sets) == maxAttributes {
				return errTooManyAttributes
			}
			stored := entry.Values(e.attribute.String())
			sets[e.attribute] = &valueSet{of: e.attribute.Type, stored: stored, values: stored}
			order = append(order, e.attribute)
		}
		if err := e.apply(sets[e.attribute], readable.Covers(e.attribute.Type)); err != nil {
			return err
		}
	}
	for _, edited := range order {
		entry.Attributes = withValues(entry.Attributes, edited.String(), sets[edited].list())
	}
	return nil
}

func decidesSubscriber(t *schema.AttributeType) bool {
	return t.Name == "objectClass" || t.Name == "aliasedObjectName"
}

// checkChanged checks an existing entry as it is about to be stored again. One that
// this core does not understand is judged by the store's schema. readable is what
// the caller may read of it.
func (c *commit) checkChanged(dn schema.DN, before, e *store.Entry, readable access.Grant) (err error) {
	s := c.Schema
	if !c.understands(before) {
		s = c.catalog.Model.Schema
		if dn, err = s.ParseDN(dn.String()); err != nil {
			return err
		}
	}
	misplaced := checkAlias(s, e)
	if misplaced == nil && changesStructure(s, e) {
		return errStructure
	}
	err = s.CheckChanged(dn, before.Attributes, e.Attributes)
	if err == nil && losesStructure(s, e) {
		return errStructure
	}
	if misplaced != nil && result.Of(err).Code != ldapwire.ConstraintViolation {
		err = misplaced
	}
	if err != nil && !readable.Whole() { // the schema's reason may name what is withheld
		code := result.Of(err).Code
		return result.Errorf(code, "the changed entry would be against the schema (%s)", code)
	}
	return err
}

var errStructure = result.Errorf(ldapwire.ObjectClassModsProhibited, "the structural class of an entry cannot change")

// losesStructure reports whether e has left its structural class for others that may
// share an entry.
func losesStructure(s *schema.Schema, e *store.Entry) bool {
	was := e.Values("structuralObjectClass")
	return was != nil && s.Class(was[0]) != nil && !s.HasClass(e.Values("objectClass"), s.Class(was[0]))
}

// changesStructure reports whether the classes of e form a sound chain, but one
// that ends in another structural class than it had (RFC 4512 §2.4.2).
func changesStructure(s *schema.Schema, e *store.Entry) bool {
	var structural []*schema.ObjectClass
	for _, name := range e.Values("objectClass") {
		if class := s.Class(name); class != nil && class.Kind == schema.Structural {
			structural = append(structural, class)
		}
	}
	was := e.Values("structuralObjectClass")
	if was != nil && s.Class(was[0]) == nil {
		return !slices.Contains(e.Values("objectClass"), was[0])
	}
	return was != nil && slices.ContainsFunc(structural, func(end *schema.ObjectClass) bool {
		return end != s.Class(was[0]) && !slices.ContainsFunc(structural, func(c *schema.ObjectClass) bool { return !end.Is(c) })
	})
}
