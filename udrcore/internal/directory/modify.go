package directory

import (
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
	dn    schema.DN
	edits []edit
	types []*schema.AttributeType
}

func (d *Directory) prepareModify(caller *frontend.Identity, request *ldapwire.ModifyRequest) (step, error) {
	dn, err := d.Schema.ParseDN(request.DN)
	if err != nil {
		return nil, err
	}
	m := &modification{dn: dn}
	for _, change := range request.Changes {
		e, err := d.newEdit(change)
		if err != nil {
			return nil, err
		}
		m.edits, m.types = append(m.edits, e), append(m.types, e.attribute.Type)
	}
	return m.run, d.admit(caller, access.Modify, dn)
}

func (m *modification) run(u *updating) (*store.Entry, error) {
	before, err := u.target(m.dn, access.Modify, m.types...)
	if err != nil {
		return nil, err
	}
	readable, err := u.grant(access.Read, before)
	if err != nil {
		return nil, err
	}
	after := *before
	after.Attributes = u.stamped(before.Attributes)
	for _, e := range m.edits {
		name := e.attribute.String()
		values, err := e.apply(after.Values(name), readable.Covers(e.attribute.Type))
		if err != nil {
			return nil, err
		}
		after.Attributes = withValues(after.Attributes, name, values)
	}
	if err := u.checkChanged(m.dn, &after, readable); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(m.types, decidesSubscriber) {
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

func decidesSubscriber(t *schema.AttributeType) bool {
	return t.Name == "objectClass" || t.Name == "aliasedObjectName"
}

// checkChanged checks an existing entry as it is about to be stored again.
// readable is what the caller may read of it.
func (d *Directory) checkChanged(dn schema.DN, e *store.Entry, readable access.Grant) error {
	structural, err := d.Schema.CheckEntry(dn, e.Attributes)
	if err != nil && !readable.Whole() { // the schema's reason may name what is withheld
		code := result.Of(err).Code
		return result.Errorf(code, "the changed entry would be against the schema (%s)", code)
	}
	if err != nil {
		return err
	}
	if was := e.Values("structuralObjectClass"); was != nil && d.Schema.Class(was[0]) != structural {
		return result.Errorf(ldapwire.ObjectClassModsProhibited, "the structural class of an entry cannot change")
	}
	return nil
}
