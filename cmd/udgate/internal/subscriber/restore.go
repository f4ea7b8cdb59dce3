package subscriber

import (
	"context"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// A Restoration is the transaction that gives a subscriber exactly the entries and aliases
// that it had at another time, whether the plan knows them or not.
type Restoration struct {
	// Changes say what it does to each entry, in the form in which the history will.
	Changes []historyentry.Change

	d      *Directory
	schema *client.Schema
	// now also has the aliases that lead nowhere, and are in the way.
	now, then *Subscriber
	// restricted means that access rules may hide something from the caller.
	restricted bool
}

// PlanRestoration makes every check that needs no update. now is from [Directory.ReadWhole],
// and nil for a subscriber that has been deleted.
func (d *Directory) PlanRestoration(ctx context.Context, now, then *Subscriber) (*Restoration, error) {
	r := &Restoration{d: d, now: &Subscriber{}, then: then}
	if now != nil {
		*r.now = *now
	}
	isAdmin, err := d.Session.IsAdmin(ctx)
	if err != nil {
		return nil, err
	}
	r.restricted = !isAdmin
	if r.schema, err = d.Session.Schema(ctx); err != nil {
		return nil, err
	}
	for _, check := range []func(context.Context) error{r.checkVisible, r.claimAliases, r.claimIdentities} {
		if err := check(ctx); err != nil {
			return nil, err
		}
	}
	_, r.Changes = r.edit(false)
	for _, c := range r.Changes {
		if err := d.checkEncrypted(c.After...); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Commit makes the changes, or none.
func (r *Restoration) Commit(ctx context.Context, correlationID string) error {
	if len(r.Changes) == 0 {
		return nil
	}
	d := &Directory{Session: r.d.Session.Correlated(correlationID), Plan: r.d.Plan, ClearKeys: r.d.ClearKeys}
	return d.commit(ctx, func(restricted bool) *edit {
		e, _ := r.edit(restricted)
		return e
	})
}

// edit renames only the root. An entry below it that has had another name is deleted and
// added, which works however names have been exchanged.
func (r *Restoration) edit(restricted bool) (*edit, []historyentry.Change) {
	e := &edit{plan: r.d.Plan, Subscriber: r.now, Change: Change{restricted: restricted}, after: r.then.Values, reusesNames: true}
	if r.now.Entries != nil && r.now.DN() != r.then.DN() {
		e.moves = []move{{r.now.DN(), r.then.DN()}}
	}
	var changes []historyentry.Change
	kept := map[string]client.Entry{} // by the names that they get
	for i, stored := range r.now.Entries {
		_, parent := dn.Cut(stored.DN)
		name := e.newName(stored.DN)
		if old := entry(r.then.Entries, name); i == 0 || old != nil && old.DN == name && entry(e.gone, parent) == nil && r.canBecome(stored, *old) {
			kept[name] = stored
			continue
		}
		e.gone, e.deletes = append(e.gone, stored), slices.Insert(e.deletes, 0, r.delete(e, stored))
		changes = append(changes, difference(stored, client.Entry{}))
	}
	for i, old := range r.then.Entries {
		stored, isKept := kept[old.DN]
		changes = append(changes, difference(stored, old))
		switch {
		case !isKept:
			e.adds = append(e.adds, r.add(old)...)
		case i == 0 && e.moves != nil:
			r.renameRoot(e, stored, old)
		default:
			e.adds = append(e.adds, r.modify(stored, old, r.guard(e, stored, &old)))
		}
	}
	changes = append(changes, r.editAliases(e)...)
	e.pinIdentities()
	return e, slices.DeleteFunc(changes, func(c historyentry.Change) bool {
		return c.Operation == historyentry.Modify && c.Before == nil && c.After == nil
	})
}

// canBecome is false for another entry of the same name, if that may be of another structural class.
func (r *Restoration) canBecome(stored, old client.Entry) bool {
	return r.now.UUIDs[stored.DN] == r.then.UUIDs[old.DN] || SameSet(classesOf(stored), classesOf(old))
}

func classesOf(e client.Entry) []string { return ldapattr.Values(e.Attributes, "objectClass") }

func (r *Restoration) renameRoot(e *edit, stored, old client.Entry) {
	fromRDN, fromParent := dn.Cut(stored.DN)
	toRDN, toParent := dn.Cut(old.DN)
	fromType, fromValue := dn.Naming(fromRDN)
	toType, toValue := dn.Naming(toRDN)
	rename := &ldapwire.ModifyDNRequest{DN: stored.DN, NewRDN: toRDN, DeleteOldRDN: !slices.Contains(ldapattr.Values(old.Attributes, fromType), fromValue)}
	if !dn.Equal(fromParent, toParent) {
		rename.NewSuperior = &toParent
	}
	e.renames = append(e.renames, guarded(rename, r.guard(e, stored, &old)))

	renamed := stored.Attributes
	if rename.DeleteOldRDN {
		renamed = WithValues(renamed, fromType, except(ldapattr.Values(renamed, fromType), fromValue))
	}
	if has := ldapattr.Values(renamed, toType); toType != "" && !plan.Contains(has, toValue) {
		renamed = WithValues(renamed, toType, append(slices.Clone(has), toValue))
	}
	e.adds = append(e.adds, r.modify(client.Entry{DN: old.DN, Attributes: renamed}, old, nil))
}

func (r *Restoration) editAliases(e *edit) (changes []historyentry.Change) {
	for _, alias := range r.now.Aliases {
		if entry(r.then.Aliases, alias.DN) == nil {
			e.unlinks, changes = append(e.unlinks, r.delete(e, alias)), append(changes, difference(alias, client.Entry{}))
		}
	}
	for _, old := range r.then.Aliases {
		switch alias := entry(r.now.Aliases, old.DN); {
		case alias == nil:
			e.links, changes = append(e.links, r.add(old)...), append(changes, difference(client.Entry{}, old))
		case alias.DN != old.DN, e.restricted && e.vacates(Target(*alias)):
			e.unlinks, e.links, changes = append(e.unlinks, r.delete(e, *alias)), append(e.links, r.add(old)...), append(changes, difference(*alias, old))
		default:
			e.links, changes = append(e.links, r.modify(*alias, old, r.guard(e, *alias, &old))), append(changes, difference(*alias, old))
		}
	}
	return changes
}

func (r *Restoration) delete(e *edit, stored client.Entry) dsml.Request {
	return guarded(&ldapwire.DeleteRequest{DN: stored.DN}, r.guard(e, stored, nil))
}

// modify only tests an entry that needs no change.
func (r *Restoration) modify(stored, old client.Entry, guard ldapwire.And) dsml.Request {
	request := &ldapwire.ModifyRequest{DN: old.DN}
	for _, name := range Differing(stored.Attributes, old.Attributes) {
		has, wanted := ldapattr.Values(stored.Attributes, name), ldapattr.Values(old.Attributes, name)
		if r.schema.CanMatch(name) && !r.d.Rule().IsKey(name) {
			request.Changes = append(request.Changes, byValue(name, has, wanted)...)
		} else {
			request.Changes = append(request.Changes, ldapwire.Change{Operation: ldapwire.ChangeReplace, Attribute: ldapwire.Attribute{Type: name, Values: wanted}})
		}
	}
	return guarded(request, guard)
}
