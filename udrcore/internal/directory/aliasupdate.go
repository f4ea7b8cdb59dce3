package directory

import (
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// This file lets an update or a Compare name its entry through an alias. The request
// is given the entry's real name, and from there runs as any other. So access rules,
// read controls and notifications know only the real entry.

// prepareUpdate prepares a client's update. If it may go through aliases, they are
// followed inside the commit, which is then held to them as to all that it has read.
func (d *Directory) prepareUpdate(caller *frontend.Identity, update Update) (step, error) {
	asNamed, refusal := d.prepare(caller, update.Request)
	if !d.UpdateThroughAliases || caller == nil || refusal != nil && !mayDependOnName(refusal) {
		return asNamed, refusal
	}
	followed := asNamed
	followed.run = func(u *updating) (*store.Entry, error) {
		request, renamed, err := u.withRealNames(u.Request, u.FollowAlias)
		if err != nil {
			return nil, err
		}
		s, err := asNamed, refusal
		if renamed {
			s, err = d.prepare(caller, request)
		}
		if err != nil {
			return nil, err
		}
		if renamed {
			d.expect(u.to, []step{s})
		}
		return s.run(u)
	}
	return followed, nil
}

// mayDependOnName reports whether an update that was refused before its commit
// could be accepted under another name.
func mayDependOnName(refusal error) bool {
	code := result.Of(refusal).Code
	return code == ldapwire.InsufficientAccessRights || code == ldapwire.UnwillingToPerform
}

// withRealNames returns a copy of an update in which no name runs through an alias,
// and whether that changed any.
func (r *reading) withRealNames(request ldapwire.Op, followAlias bool) (_ ldapwire.Op, renamed bool, err error) {
	resolve := func(text string, followLast bool) string {
		if err != nil {
			return text
		}
		var named, found schema.DN
		if named, err = r.parseStoredDN(text); err == nil {
			found, err = r.realName(named, followLast)
		}
		if err != nil || found.Equal(named) {
			return text
		}
		renamed = true
		return found.String()
	}
	switch given := request.(type) {
	case *ldapwire.AddRequest:
		add := *given
		add.DN, request = resolve(add.DN, false), &add
	case *ldapwire.ModifyRequest:
		modify := *given
		modify.DN, request = resolve(modify.DN, followAlias), &modify
	case *ldapwire.DeleteRequest:
		request = &ldapwire.DeleteRequest{DN: resolve(given.DN, followAlias)}
	case *ldapwire.ModifyDNRequest:
		rename := *given
		rename.DN, request = resolve(rename.DN, followAlias), &rename
		if rename.NewSuperior != nil { // the new name lies below it
			rename.NewSuperior = new(resolve(*rename.NewSuperior, true))
		}
	}
	return request, renamed, err
}

// realName follows the aliases that dn runs through, as a search does with its base.
// An alias that dn names itself is followed only if followLast is set.
func (r *reading) realName(dn schema.DN, followLast bool) (schema.DN, error) {
	for range maxAliasHops {
		alias, err := r.aliasOn(dn.Key())
		if alias == nil || alias.Key == dn.Key() && !followLast {
			return dn, err
		}
		target, err := r.dereference(alias)
		if err != nil {
			return dn, err
		}
		if target == alias {
			return dn, r.checkUnfollowed(alias, dn)
		}
		if dn, err = r.rebase(dn, alias.DN, target.DN); err != nil {
			return dn, err
		}
	}
	return dn, errTooManyAliases
}

// aliasOn returns the alias that has key or lies above it, or nil. Nothing lies
// below an alias, so the commit need not be held to the other entries on the way.
func (r *reading) aliasOn(key string) (*store.Entry, error) {
	peek := func(key string) (*store.Entry, error) { return store.Peek(r.from, key) }
	e, err := peek(key)
	if e == nil && err == nil {
		e, err = r.nearestBy(peek, key)
	}
	if e == nil || !index.IsAlias(r.namingSchema(), e) {
		return nil, err
	}
	return r.from.Get(e.Key)
}

// checkUnfollowed keeps a request that is meant for the target of an alias from
// acting on the alias, which the caller may not follow. A caller that has no right
// on the alias goes on, to the refusal that it would get if there were none.
func (r *reading) checkUnfollowed(alias *store.Entry, dn schema.DN) error {
	known, err := r.may(access.AnyRight, alias)
	if known && alias.Key == dn.Key() {
		return denied("read aliasedObjectName, so it may not follow this alias")
	}
	return err
}
