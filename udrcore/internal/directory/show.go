package directory

import (
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	// childrenTried bounds the search for a child that the caller may read.
	childrenTried = 1000
	// maxAssertionItems bounds an assertion, which other commits may be waiting for.
	maxAssertionItems = 256
)

// derived is a set of the attributes that are worked out rather than stored.
type derived struct{ entryDN, hasSubordinates, subschemaSubentry bool }

// derivedFor returns those that an operation asks for.
func (d *Directory) derivedFor(asks func(*schema.AttributeType) bool) derived {
	return derived{
		entryDN:           asks(d.Schema.Attribute("entryDN")),
		hasSubordinates:   asks(d.Schema.Attribute("hasSubordinates")),
		subschemaSubentry: asks(d.Schema.Attribute("subschemaSubentry")),
	}
}

// show returns what the caller may see of e, and whether it may see e at all.
// Filters, comparisons, assertions, sorting and results all start from here, so
// none of them can depend on what is withheld.
func (r *reading) show(e *store.Entry, with derived) (shown filter.Subject, readable bool, err error) {
	g, err := r.grant(access.Read, e)
	if err != nil {
		return shown, false, err
	}
	shown = filter.Subject{DN: e.DN, Attributes: e.Attributes}
	if with != (derived{}) && g.Any() {
		if shown.Attributes, err = r.derive(e, with); err != nil {
			return shown, false, err
		}
	}
	if !g.Whole() {
		r.withhold(&shown, g)
	}
	return shown, g.Any(), nil
}

func (r *reading) withhold(shown *filter.Subject, g access.Grant) {
	objectClass := r.Schema.Attribute("objectClass")
	readable := func(t *schema.AttributeType) bool {
		return t != nil && g.Covers(t) && (t.Name != "structuralObjectClass" || g.Covers(objectClass))
	}
	shown.Readable = readable
	shown.Attributes = slices.DeleteFunc(slices.Clone(shown.Attributes), func(a ldapwire.Attribute) bool { return !readable(r.typeOf(a)) })
}

func (r *reading) derive(e *store.Entry, with derived) ([]ldapwire.Attribute, error) {
	attributes := slices.Clip(e.Attributes)
	if with.entryDN {
		attributes = append(attributes, attribute("entryDN", e.DN))
	}
	if with.subschemaSubentry {
		attributes = append(attributes, attribute("subschemaSubentry", subschemaDN))
	}
	if with.hasSubordinates && r.from != nil {
		has, err := r.hasReadableChild(e)
		if err != nil {
			return nil, err
		}
		value := "FALSE"
		if has {
			value = "TRUE"
		}
		attributes = append(attributes, attribute("hasSubordinates", value))
	}
	return attributes, nil
}

func (r *reading) hasReadableChild(e *store.Entry) (bool, error) {
	if r.caller.View == access.Unrestricted {
		return r.from.HasChildren(e.Key)
	}
	tried := 0
	for child, err := range r.from.Children(e.Key, "") {
		if err != nil {
			return false, err
		}
		readable, err := r.may(access.Read, child)
		if tried++; readable || err != nil || tried == childrenTried {
			return readable, err
		}
	}
	return false, nil
}

// assert applies an assertion control (RFC 4528), if there is one, to e.
func (r *reading) assert(assertion ldapwire.Filter, e *store.Entry) error {
	if assertion == nil {
		return nil
	}
	f := filter.Compile(r.Schema, assertion)
	if f.Items() > maxAssertionItems {
		return result.Errorf(ldapwire.AdminLimitExceeded, "the assertion is over the limit of %d filter items", maxAssertionItems)
	}
	shown, _, err := r.show(e, r.derivedFor(f.Mentions))
	if err == nil && !f.Matches(&shown) {
		return result.Errorf(ldapwire.AssertionFailed, "the assertion is not true of the entry")
	}
	return err
}
