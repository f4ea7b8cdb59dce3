package directory

import (
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// maxAliasHops is the longest chain of aliases that is followed, as in slapd.
const maxAliasHops = 15

var errTooManyAliases = result.Errorf(ldapwire.AliasDereferencingProblem, "the name passes through %d aliases or more", maxAliasHops)

// checkAlias refuses an entry that points somewhere without being an alias.
func checkAlias(s *schema.Schema, e *store.Entry) error {
	if e.Values("aliasedObjectName") != nil && !index.IsAlias(s, e) {
		return result.Errorf(ldapwire.ObjectClassViolation, "only an entry of the class alias may have aliasedObjectName")
	}
	return nil
}

// findBase returns the base entry of the search, or nil, and the name under
// which it was looked for last.
func (s *search) findBase(dn schema.DN) (*store.Entry, schema.DN, error) {
	follow := s.DerefAliases == ldapwire.DerefFindingBaseObject || s.DerefAliases == ldapwire.DerefAlways
	for range maxAliasHops {
		e, err := s.get(dn)
		if err != nil || !follow {
			return e, dn, err
		}
		if e != nil {
			e, err = s.dereference(e)
			return e, dn, err
		}
		// The name may run on below an alias, as in profile=eps,msisdn=N,...
		above, err := s.nearest(dn.Key())
		if above == nil || err != nil {
			return nil, dn, err
		}
		target, err := s.dereference(above)
		if err != nil || target == above {
			return nil, dn, err
		}
		if dn, err = s.rebase(dn, above.DN, target.DN); err != nil {
			return nil, dn, err
		}
	}
	return nil, dn, errTooManyAliases
}

func (d *Directory) rebase(dn schema.DN, from, to string) (schema.DN, error) {
	oldTop, err := d.parseStoredDN(from)
	if err != nil {
		return dn, err
	}
	newTop, err := d.parseStoredDN(to)
	return dn.Rebase(oldTop, newTop), err
}

// pointsTo returns the key that e points to, or "" if it is no alias that the
// caller may follow. Following one takes the right to read where it points.
func (r *reading) pointsTo(e *store.Entry) (string, error) {
	target, ok := index.AliasTarget(r.namingSchema(), e)
	if !ok {
		return "", nil
	}
	g, err := r.grant(access.Read, e)
	if !g.Covers(r.Schema.Attribute("aliasedObjectName")) {
		return "", err
	}
	return target.Key(), nil
}

// dereference follows e to the first entry that is no alias. A target that the
// caller may not read counts as absent.
func (r *reading) dereference(e *store.Entry) (*store.Entry, error) {
	var passed []*store.Entry
	for {
		key, err := r.pointsTo(e)
		if key == "" {
			return e, err
		}
		passed = append(passed, e)
		if i := slices.IndexFunc(passed, func(p *store.Entry) bool { return p.Key == key }); i >= 0 {
			return nil, aliasError(ldapwire.AliasProblem, passed[i], "the aliases form a loop")
		}
		if len(passed) > maxAliasHops {
			return nil, aliasError(ldapwire.AliasDereferencingProblem, e, "the chain of aliases is too long")
		}
		target, err := r.from.Get(key)
		if err != nil {
			return nil, err
		}
		readable, err := r.may(access.Read, target)
		if err != nil {
			return nil, err
		}
		if !readable {
			return nil, aliasError(ldapwire.AliasProblem, e, "the alias points to an entry that does not exist")
		}
		e = target
	}
}

func aliasError(code ldapwire.ResultCode, alias *store.Entry, text string) error {
	return &result.Error{Result: ldapwire.Result{Code: code, MatchedDN: alias.DN, Diagnostic: text}}
}
