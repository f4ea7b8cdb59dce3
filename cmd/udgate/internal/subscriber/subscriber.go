package subscriber

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// A Subscriber is as much of one as the caller may read, at one moment.
type Subscriber struct {
	// Entries start with the root, and have parents before children.
	Entries []client.Entry
	// Aliases are all that lead to any of the entries, whether the plan knows them or not.
	Aliases []client.Entry
	Values  plan.Values

	// uuid tells it from another that has had its name. It is empty if the server has none.
	uuid string
}

const entryUUID = "entryUUID"

// DN returns the name of the root.
func (s *Subscriber) DN() string { return s.Entries[0].DN }

// entry returns the entry of that name, or nil.
func entry(among []client.Entry, name string) *client.Entry {
	if i := slices.IndexFunc(among, func(e client.Entry) bool { return dn.Equal(e.DN, name) }); i >= 0 {
		return &among[i]
	}
	return nil
}

// Target returns the name that an alias leads to, or "" for any other entry.
func Target(e client.Entry) string {
	return cmp.Or(ldapattr.Values(e.Attributes, plan.AliasTarget)...)
}

// ReadEntries returns those subscribers that exist, without their aliases.
func (d *Directory) ReadEntries(ctx context.Context, roots ...string) (found []*Subscriber, err error) {
	var searches []*ldapwire.SearchRequest
	for _, root := range roots {
		searches = append(searches, &ldapwire.SearchRequest{BaseDN: root, Scope: ldapwire.ScopeWholeSubtree, Filter: client.Everything, Attributes: []string{"*", entryUUID}})
	}
	results, err := d.Session.Search(ctx, searches...)
	for i, entries := range results {
		slices.SortStableFunc(entries, func(a, b client.Entry) int { return cmp.Compare(dn.Depth(a.DN), dn.Depth(b.DN)) })
		if len(entries) == 0 || !dn.Equal(entries[0].DN, roots[i]) {
			continue
		}
		s := &Subscriber{Entries: entries, uuid: cmp.Or(ldapattr.Values(entries[0].Attributes, entryUUID)...)}
		for i := range entries {
			entries[i].Attributes = slices.DeleteFunc(entries[i].Attributes, func(a ldapwire.Attribute) bool { return strings.EqualFold(a.Type, entryUUID) })
		}
		s.Values = d.Plan.Extract(entries)
		found = append(found, s)
	}
	return found, err
}

// Read returns the whole subscriber that has this root, or nil.
func (d *Directory) Read(ctx context.Context, root string) (*Subscriber, error) {
	found, err := d.ReadEntries(ctx, root)
	if len(found) == 0 {
		return nil, err
	}
	s := found[0]
	s.Aliases, err = d.aliasesTo(ctx, s.Entries)
	return s, err
}

// aliasesTo returns the aliases that lead to any of these entries, and are not among them.
func (d *Directory) aliasesTo(ctx context.Context, entries []client.Entry) ([]client.Entry, error) {
	if len(d.Plan.Aliases) == 0 || len(entries) == 0 {
		return nil, nil
	}
	var leadsHere ldapwire.Or
	for _, e := range entries {
		leadsHere = append(leadsHere, ldapwire.EqualityMatch{Type: plan.AliasTarget, Value: e.DN})
	}
	found, err := d.Session.Search(ctx, &ldapwire.SearchRequest{BaseDN: d.Plan.Suffix, Scope: ldapwire.ScopeWholeSubtree, Filter: leadsHere})
	if err != nil {
		return nil, err
	}
	aliases := slices.DeleteFunc(found[0], func(alias client.Entry) bool { return entry(entries, alias.DN) != nil })
	slices.SortFunc(aliases, func(a, b client.Entry) int { return cmp.Compare(a.DN, b.DN) })
	return aliases, nil
}
