package directory

import (
	"context"
	"fmt"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Update is an add, modify, delete or modify DN request with its controls.
type Update struct {
	Request ldapwire.Op
	// Assertion must be true of the entry, unless it is nil.
	Assertion ldapwire.Filter
	// PreRead and PostRead, unless nil, select attributes of the entry as it was
	// and as it is (RFC 4527).
	PreRead, PostRead *[]string
	// Subtree lets a delete take all that lies below the entry.
	Subtree bool
	// FollowAlias makes a request that names an alias act on the alias's target. It
	// needs [Config.UpdateThroughAliases].
	FollowAlias bool
	Source
}

// Updated holds the entries that the read controls of an update asked for.
type Updated struct{ Before, After *ldapwire.SearchResultEntry }

// UpdateError is the refusal of one update of a transaction.
type UpdateError struct {
	Index int
	Err   error
}

func (e *UpdateError) Error() string { return fmt.Sprintf("update %d: %v", e.Index, e.Err) }
func (e *UpdateError) Unwrap() error { return e.Err }

// A step is the part of an update that needs the store. The rest is done before,
// since commits take turns.
type step struct {
	// run returns the entry that it wrote, if any.
	run func(*updating) (*store.Entry, error)
	// key is that of the entry which the update names.
	key string
	// changesTree means that the entry comes or goes. If it comes, added is about
	// what will be stored.
	changesTree bool
	added       *store.Entry
	// values gives those that a modify brings.
	values func() []ldapwire.Attribute
}

// updating is one update inside a commit.
type updating struct {
	*commit
	Update
	Updated
}

// Update makes one change durably, or none.
func (d *Directory) Update(ctx context.Context, caller *frontend.Identity, u Update) (updated Updated, err error) {
	s, err := d.prepareUpdate(caller, u)
	if err != nil {
		return updated, err
	}
	err = d.commit(store.About(ctx, s.key), caller, []step{s}, func(c *commit) error {
		updated, err = c.run(u, s)
		return err
	})
	return updated, err
}

// Transact makes all the changes in order, or none (RFC 5805 §3.4). They may
// touch at most one subscriber. If an update is at fault, the error is an
// [*UpdateError].
func (d *Directory) Transact(ctx context.Context, caller *frontend.Identity, source Source, updates []Update) ([]Updated, error) {
	steps := make([]step, len(updates))
	for i, u := range updates {
		var err error
		if steps[i], err = d.prepareUpdate(caller, u); err != nil {
			return nil, &UpdateError{i, err}
		}
	}
	updated := make([]Updated, len(updates))
	if len(steps) > 0 {
		ctx = store.About(ctx, steps[0].key)
	}
	return updated, d.commit(ctx, caller, steps, func(c *commit) (err error) {
		c.oneSubscriber = true
		for i, u := range updates {
			if updated[i], err = c.run(u, steps[i]); err != nil {
				return &UpdateError{i, err}
			}
		}
		return c.publish(source)
	})
}

func (d *Directory) prepare(caller *frontend.Identity, request ldapwire.Op) (step, error) {
	if caller == nil {
		return step{}, ErrBindFirst
	}
	switch request := request.(type) {
	case *ldapwire.AddRequest:
		return d.prepareAdd(caller, request)
	case *ldapwire.ModifyRequest:
		return d.prepareModify(caller, request, fromClient)
	case *ldapwire.DeleteRequest:
		return d.prepareDelete(caller, request)
	case *ldapwire.ModifyDNRequest:
		return d.prepareModifyDN(caller, request)
	}
	return step{}, result.Errorf(ldapwire.ProtocolError, "the request is not an update")
}

// admit refuses an update of dn that the name alone rules out.
func (d *Directory) admit(caller *frontend.Identity, right access.Right, dn schema.DN) error {
	if !d.Suffix.Contains(dn) {
		return result.Errorf(ldapwire.UnwillingToPerform, "only entries of %s can be changed", d.Suffix)
	}
	if !caller.View.Covers(right, dn.Key()) {
		return denied("make this change in this part of the directory")
	}
	return nil
}

func (c *commit) run(update Update, do step) (Updated, error) {
	u := &updating{commit: c, Update: update}
	written, err := do.run(u)
	if err == nil && written != nil {
		u.After, err = c.readBack(u.PostRead, written)
	}
	// Outside a transaction each update is an event, though a load commits many at once.
	if err == nil && !c.oneSubscriber {
		err = c.publish(update.Source)
	}
	return u.Updated, err
}

// target returns the entry that the update names, if the caller has right on it
// and on those attributes, once the assertion and the pre-read are done.
func (u *updating) target(dn schema.DN, right access.Right, types ...*schema.AttributeType) (*store.Entry, error) {
	e, err := u.from.Get(dn.Key())
	if err != nil {
		return nil, err
	}
	known, err := u.may(right|access.Read, e)
	if err != nil {
		return nil, err
	}
	if !known {
		return nil, u.noSuchObject(dn.Key(), "the entry")
	}
	if err := u.require(right, e, types...); err != nil {
		return nil, err
	}
	if err := u.assert(u.Assertion, e); err != nil {
		return nil, err
	}
	u.Before, err = u.readBack(u.PreRead, e)
	return e, err
}

// require refuses unless the caller has right on e, and on these attributes of it.
func (r *reading) require(right access.Right, e *store.Entry, types ...*schema.AttributeType) error {
	g, err := r.grant(right, e)
	if err != nil {
		return err
	}
	if !g.Any() {
		return denied("make this change to this entry")
	}
	for _, t := range types {
		if !g.Covers(t) {
			return denied("write " + t.Name)
		}
	}
	return nil
}

func (r *reading) readBack(names *[]string, e *store.Entry) (*ldapwire.SearchResultEntry, error) {
	if names == nil {
		return nil, nil
	}
	selection := r.selection(*names, false)
	shown, _, err := r.show(e, r.derivedFor(selection.includesType))
	return selection.of(&shown), err
}
