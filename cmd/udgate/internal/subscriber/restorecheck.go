package subscriber

import (
	"context"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// readable is true of an entry unless the caller may not read that attribute.
func readable(attribute string) ldapwire.Filter {
	return ldapwire.Or{ldapwire.Present{Type: attribute}, absent(attribute)}
}

// mustRead returns the attributes of an entry that access rules may be hiding from the caller.
func (r *Restoration) mustRead(e client.Entry) (attributes []string) {
	if !r.restricted {
		return nil
	}
	for _, shape := range r.d.Plan.Entries {
		for _, slot := range shape.Slots {
			if shape.Matches(e.DN) {
				attributes = append(attributes, slot.Attribute)
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(append(attributes, r.schema.Allowed(classesOf(e))...))))
}

// checkVisible refuses a caller that sees only a part of the subscriber. The history hides
// the changes of the rest, so an old IMSI could come back with the keys of the new one.
func (r *Restoration) checkVisible(ctx context.Context) error {
	if !r.restricted {
		return nil
	}
	for _, s := range []*Subscriber{r.now, r.then} {
		planned := Of(r.d.Plan, s.Values)
		for _, e := range slices.Concat(planned.Entries, planned.Aliases) {
			if s.Entries != nil && !s.has(e) {
				return client.Refuse("%q cannot be seen, and only admin can tell whether it is missing or hidden: revert as admin", e.DN)
			}
		}
	}
	var searches []*ldapwire.SearchRequest
	var attributes []string
	for _, e := range slices.Concat(r.now.Entries, r.now.Aliases) {
		for _, attribute := range r.mustRead(e) {
			if ldapattr.Values(e.Attributes, attribute) == nil {
				searches = append(searches, &ldapwire.SearchRequest{BaseDN: e.DN, Filter: readable(attribute), Attributes: []string{"1.1"}})
				attributes = append(attributes, attribute)
			}
		}
	}
	found, err := r.d.Session.Search(ctx, searches...)
	if i := slices.IndexFunc(found, func(entries []client.Entry) bool { return len(entries) == 0 }); i >= 0 {
		return client.Refuse("the %s of %q cannot be read, so a revert would miss its changes: the caller needs the right to read all of the subscriber", attributes[i], searches[i].BaseDN)
	}
	return err
}

// claimAliases finds the aliases that are not the subscriber's now, and have the name of one
// that it gets back, or would lead to it afterwards. Those that lead nowhere are taken over.
func (r *Restoration) claimAliases(ctx context.Context) error {
	others, err := r.d.searchAliases(ctx, r.then.Entries)
	if err != nil {
		return err
	}
	var searches []*ldapwire.SearchRequest
	for _, old := range append(slices.Clip(r.then.Aliases), r.then.Entries[0]) {
		if !r.now.has(old) {
			searches = append(searches, &ldapwire.SearchRequest{BaseDN: old.DN, Filter: client.Everything})
		}
	}
	found, err := r.d.Session.Search(ctx, searches...)
	if err != nil {
		return err
	}
	for _, other := range append(slices.Concat(found...), others...) {
		if r.now.has(other) {
			continue
		}
		if Target(other) == "" {
			return client.Refuse("%q is now another subscriber's, so nothing was changed", other.DN)
		}
		switch taken, err := r.d.exists(ctx, Target(other)); {
		case err != nil:
			return err
		case taken:
			return client.Refuse("the alias %q now leads to %q, so nothing was changed", other.DN, Target(other))
		}
		r.now.Aliases = append(slices.Clip(r.now.Aliases), other)
	}
	return nil
}

// claimIdentities refuses to give back an identity that has gone to someone else.
func (r *Restoration) claimIdentities(ctx context.Context) error {
	regained := missingFrom(r.identities(r.now.Entries, nil), r.identities(r.then.Entries, r.then.Aliases))
	holders, err := r.d.Holders(ctx, regained...)
	for _, id := range regained {
		for _, root := range holders[id.Key()].Roots {
			if r.now.Entries == nil || !dn.Equal(root, r.now.DN()) {
				return client.Refuse("%v now belongs to another subscriber, %q, so nothing was changed", id, root)
			}
		}
		for _, alias := range holders[id.Key()].Aliases {
			if !r.now.has(alias) {
				return client.Refuse("%v is now borne by the alias %q, which leads to %q, so nothing was changed", id, alias.DN, Target(alias))
			}
		}
	}
	return err
}

// identities returns those that entries hold, and those that aliases bear which are not there now.
func (r *Restoration) identities(entries, aliases []client.Entry) []ID {
	ids := IDsIn(r.d.Plan, entries)
	for _, alias := range aliases {
		for _, identity := range r.d.Plan.Identities {
			for _, value := range ldapattr.Values(alias.Attributes, identity.Attribute) {
				if now := entry(r.now.Aliases, alias.DN); now == nil || r.now.UUIDs[now.DN] == "" {
					ids = append(ids, ID{identity, value})
				}
			}
		}
	}
	return ids
}
