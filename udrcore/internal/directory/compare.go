package directory

import (
	"context"
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Compare reports whether an entry holds a value (RFC 4511 §4.10). assertion is
// the filter of an assertion control, or nil. followAlias is as in an [Update].
func (d *Directory) Compare(ctx context.Context, caller *frontend.Identity, request *ldapwire.CompareRequest, assertion ldapwire.Filter, followAlias bool) (holds bool, err error) {
	dn, err := d.parseStoredDN(request.DN)
	if err != nil {
		return false, err
	}
	if d.isHistory(dn) {
		return false, result.Errorf(ldapwire.UnwillingToPerform, "the history takes no Compare: search it with a filter")
	}
	asked, err := d.Schema.Describe(request.Assertion.Type)
	if err != nil {
		return false, err
	}
	value, err := asked.Type.Equal(request.Assertion.Value)
	if err != nil {
		return false, err
	}
	named := dn
	err = d.read(store.Brief(ctx), caller, dn, func(r *reading) (err error) {
		dn := named
		if d.UpdateThroughAliases && d.Suffix.Contains(dn) {
			if dn, err = r.realName(dn, followAlias); err != nil {
				return err
			}
		}
		e, err := r.get(dn)
		if err != nil {
			return err
		}
		var shown filter.Subject
		var readable bool
		if e != nil {
			if shown, readable, err = r.show(e, d.derivedFor(asked.Type.Is)); err != nil {
				return err
			}
		}
		if !readable {
			return r.noSuchObject(dn.Key(), "the entry")
		}
		if err := r.assert(assertion, e); err != nil {
			return err
		}
		holds, err = compare(&shown, asked, value)
		return err
	})
	return holds, err
}

func compare(shown *filter.Subject, asked schema.Description, value *schema.Assertion) (bool, error) {
	if shown.Withholds(asked.Type) {
		return false, denied("read " + asked.Type.Name)
	}
	absent := result.Errorf(ldapwire.NoSuchAttribute, "the entry has no %s", asked)
	for _, a := range shown.Attributes {
		if asked.CoversName(a.Type) {
			if slices.ContainsFunc(a.Values, value.Matches) {
				return true, nil
			}
			absent = nil
		}
	}
	return false, absent
}

func denied(what string) error {
	return result.Errorf(ldapwire.InsufficientAccessRights, "this front end may not %s", what)
}
