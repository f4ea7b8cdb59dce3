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

	// UUIDs has the entryUUID of each entry and alias by its DN, if the caller may read that.
	UUIDs map[string]string
}

// UUID tells the subscriber from another that has had its name. It is empty if the server has none.
func (s *Subscriber) UUID() string { return s.UUIDs[s.DN()] }

// takeUUIDs moves the entryUUID of these entries from their attributes to s.UUIDs.
func (s *Subscriber) takeUUIDs(entries []client.Entry) {
	for i, e := range entries {
		s.UUIDs[e.DN] = cmp.Or(ldapattr.Values(e.Attributes, entryUUID)...)
		entries[i].Attributes = slices.DeleteFunc(e.Attributes, func(a ldapwire.Attribute) bool { return strings.EqualFold(a.Type, entryUUID) })
	}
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
		s := &Subscriber{Entries: entries, UUIDs: map[string]string{}}
		s.takeUUIDs(entries)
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

// ReadWhole is Read for all that the core counts to a subscriber. So it looks for aliases even
// if the plan has none, and for those that lead to another alias.
func (d *Directory) ReadWhole(ctx context.Context, root string) (*Subscriber, error) {
	found, err := d.ReadEntries(ctx, root)
	if len(found) == 0 {
		return nil, err
	}
	s := found[0]
	for last := s.Entries; len(last) > 0; s.Aliases = append(s.Aliases, last...) {
		if last, err = d.searchAliases(ctx, last, "*", entryUUID); err != nil {
			return nil, err
		}
		last = slices.DeleteFunc(last, s.has)
	}
	s.takeUUIDs(s.Aliases)
	return s, nil
}

func (s *Subscriber) has(e client.Entry) bool {
	return entry(s.Entries, e.DN) != nil || entry(s.Aliases, e.DN) != nil
}

// aliasesTo is searchAliases for a plan that has aliases. A server of any other may lack the index.
func (d *Directory) aliasesTo(ctx context.Context, entries []client.Entry) ([]client.Entry, error) {
	if len(d.Plan.Aliases) == 0 || len(entries) == 0 {
		return nil, nil
	}
	return d.searchAliases(ctx, entries)
}

// searchAliases returns the aliases that lead to any of these entries, and are not among them.
func (d *Directory) searchAliases(ctx context.Context, entries []client.Entry, attributes ...string) ([]client.Entry, error) {
	var leadsHere ldapwire.Or
	for _, e := range entries {
		leadsHere = append(leadsHere, ldapwire.EqualityMatch{Type: plan.AliasTarget, Value: e.DN})
	}
	found, err := d.Session.Search(ctx, &ldapwire.SearchRequest{BaseDN: d.Plan.Suffix, Scope: ldapwire.ScopeWholeSubtree, Filter: leadsHere, Attributes: attributes})
	if err != nil {
		return nil, err
	}
	aliases := slices.DeleteFunc(found[0], func(alias client.Entry) bool { return entry(entries, alias.DN) != nil })
	slices.SortFunc(aliases, func(a, b client.Entry) int { return cmp.Compare(a.DN, b.DN) })
	return aliases, nil
}
