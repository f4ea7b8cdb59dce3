package directory

import (
	"context"
	"strings"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// ErrBindFirst answers a session that acts for nobody (TS 29.335 clause 5.2).
var ErrBindFirst = result.Errorf(ldapwire.InsufficientAccessRights, "bind as a front end first")

// reading is one caller's look at one state of the store.
type reading struct {
	*Directory
	ctx    context.Context
	from   store.Reader
	caller *frontend.Identity
}

// read calls fn on a snapshot, for an operation that names dn.
func (d *Directory) read(ctx context.Context, caller *frontend.Identity, dn schema.DN, fn func(*reading) error) error {
	switch {
	case caller == nil && !dn.IsRoot():
		return ErrBindFirst
	case d.describing(dn) != nil:
		if err := d.checkReachable(ctx, dn); err != nil {
			return err
		}
		return fn(&reading{Directory: d, ctx: ctx, caller: &frontend.Identity{View: access.Unrestricted}})
	}
	return d.Store.View(ctx, func(from store.Reader) error {
		return fn(&reading{Directory: d, ctx: ctx, from: from, caller: caller})
	})
}

// get returns the entry that dn names, whoever may see it, or nil.
func (r *reading) get(dn schema.DN) (*store.Entry, error) {
	if e := r.describing(dn); e != nil {
		return e, nil
	}
	return r.from.Get(dn.Key())
}

// grant returns how far the caller has right on e.
func (r *reading) grant(right access.Right, e *store.Entry) (access.Grant, error) {
	var subscriber *store.Entry
	if r.caller.View.NeedsSubscriber() && e.Subscriber != "" && e.Subscriber != e.Key {
		var err error
		if subscriber, err = r.from.Get(e.Subscriber); err != nil {
			return access.Grant{}, err
		}
	}
	return r.caller.View.Grant(right, e, subscriber), nil
}

// may reports whether e, which may be nil, is an entry on which the caller has right.
func (r *reading) may(right access.Right, e *store.Entry) (bool, error) {
	if e == nil {
		return false, nil
	}
	g, err := r.grant(right, e)
	return g.Any(), err
}

// nearest returns the closest entry above key that exists, or nil.
func (r *reading) nearest(key string) (*store.Entry, error) {
	return r.nearestBy(r.from.Get, key)
}

func (r *reading) nearestBy(get func(key string) (*store.Entry, error), key string) (*store.Entry, error) {
	// From the top down, so that the cost follows the tree and not the name.
	var found *store.Entry
	for end := len(r.Suffix.Key()); end < len(key) && strings.HasPrefix(key, r.Suffix.Key()); end += strings.IndexByte(key[end:], ',') + 1 {
		e, err := get(key[:end])
		if e == nil {
			return found, err
		}
		found = e
	}
	return found, nil
}

// noSuchObject is the one answer for an entry that is absent and for one that
// the caller may not read. Its matchedDN is an entry that the caller may read.
func (r *reading) noSuchObject(key, what string) error {
	refusal := &result.Error{Result: ldapwire.Result{Code: ldapwire.NoSuchObject, Diagnostic: what + " does not exist"}}
	if r.from == nil {
		return refusal
	}
	e, err := r.nearest(key)
	for ; e != nil; e, err = r.from.Get(e.Parent) {
		readable, err := r.may(access.Read, e)
		if err != nil {
			return err
		}
		if readable {
			refusal.MatchedDN = e.DN
			return refusal
		}
	}
	if err != nil {
		return err
	}
	return refusal
}
