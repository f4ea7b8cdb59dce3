package subscriber

import (
	"context"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// An ID is one value of an identity.
type ID struct {
	plan.Identity
	Value string
}

func (id ID) String() string { return client.OneLine(id.Name + "=" + id.Value) }

// Key is the same for all spellings of an ID. A server ignores spaces and dashes in a number.
func (id ID) Key() string {
	if id.Field != nil && id.Field.IsDigits() {
		id.Value = strings.ReplaceAll(strings.ReplaceAll(id.Value, " ", ""), "-", "")
	}
	return strings.ToLower(id.Attribute + "=" + id.Value)
}

// IDsOf returns the identities among a subscriber's fields, in the plan's order.
func IDsOf(p *plan.Plan, v plan.Values) (ids []ID) {
	for _, identity := range p.Identities {
		for _, value := range v[identity.Field] {
			ids = append(ids, ID{identity, value})
		}
	}
	return ids
}

// IDsIn returns every identity that a subscriber's entries hold, the derived ones too.
func IDsIn(p *plan.Plan, entries []client.Entry) (ids []ID) {
	for _, identity := range p.Identities {
		for _, e := range entries {
			if values := ldapattr.Values(e.Attributes, identity.Attribute); values != nil && identity.Shape.Matches(e.DN) {
				for _, value := range values {
					ids = append(ids, ID{identity, value})
				}
			}
		}
	}
	return ids
}

// A Holder is what has an identity in the directory.
type Holder struct {
	// Roots has the subscribers that hold it: at most one, unless something is wrong.
	Roots []string
	// Aliases has the aliases that bear it.
	Aliases []client.Entry
}

// Holders maps the Key of an ID to its holder. An identity that is free has none.
type Holders map[string]Holder

// Holders looks identities up, with one search.
func (d *Directory) Holders(ctx context.Context, ids ...ID) (Holders, error) {
	if len(ids) == 0 {
		return Holders{}, nil
	}
	search := &ldapwire.SearchRequest{BaseDN: d.Plan.Suffix, Scope: ldapwire.ScopeWholeSubtree, Attributes: []string{plan.AliasTarget}}
	var hasAny ldapwire.Or
	for _, id := range ids {
		hasAny = append(hasAny, ldapwire.EqualityMatch{Type: id.Attribute, Value: id.Value})
	}
	for _, identity := range d.Plan.Identities {
		search.Attributes = append(search.Attributes, identity.Attribute)
	}
	search.Filter = hasAny
	found, err := d.Session.Search(ctx, search)
	if err != nil {
		return nil, err
	}
	holders := Holders{}
	for _, e := range found[0] {
		root := d.Plan.RootOf(e.DN)
		for _, identity := range d.Plan.Identities {
			for _, value := range ldapattr.Values(e.Attributes, identity.Attribute) {
				key := ID{identity, value}.Key()
				h := holders[key]
				if Target(e) != "" {
					h.Aliases = append(h.Aliases, e)
				} else if root != "" && identity.Shape.Matches(e.DN) && !slices.Contains(h.Roots, root) {
					h.Roots = append(h.Roots, root)
				}
				holders[key] = h
			}
		}
	}
	return holders, nil
}

// Root returns the one subscriber that holds id, or "".
func (h Holders) Root(id ID) (string, error) {
	switch roots := h[id.Key()].Roots; len(roots) {
	case 0:
		return "", nil
	case 1:
		return roots[0], nil
	default:
		return "", client.Refuse("%d subscribers have %v, such as %q and %q: name one by another identity", len(roots), id, roots[0], roots[1])
	}
}

// CheckFree refuses identities that lead anywhere but to the subscriber with that root.
func (h Holders) CheckFree(root string, ids ...ID) error {
	for _, id := range ids {
		holder := h[id.Key()]
		if i := slices.IndexFunc(holder.Roots, func(other string) bool { return !dn.Equal(other, root) }); i >= 0 {
			return client.Refuse("%v belongs to another subscriber, %q", id, holder.Roots[i])
		}
		// An alias is no obstacle to the subscriber that has its identity already.
		if i := slices.IndexFunc(holder.Aliases, func(alias client.Entry) bool { return !dn.Within(Target(alias), root) }); i >= 0 && holder.Roots == nil {
			return strayAlias(id, holder.Aliases[i])
		}
	}
	return nil
}

func strayAlias(id ID, alias client.Entry) error {
	return client.Refuse("the alias %q leads to %q, which does not have %v: `udgate subscriber delete %[3]v` removes the alias", alias.DN, Target(alias), id)
}

// Get returns the subscriber that has an identity. An alias alone does not count, since
// one that was left behind may lead to another customer.
func (d *Directory) Get(ctx context.Context, id ID) (*Subscriber, error) {
	s, holder, err := d.find(ctx, id)
	switch {
	case s != nil || err != nil:
		return s, err
	case holder.Aliases != nil:
		return nil, strayAlias(id, holder.Aliases[0])
	}
	return nil, notFound(id)
}

func notFound(id ID) error {
	return &client.Refusal{Code: ldapwire.NoSuchObject, Reason: "no subscriber has " + id.String()}
}

// find returns nil if no subscriber has the identity.
func (d *Directory) find(ctx context.Context, id ID) (*Subscriber, Holder, error) {
	for range MostTries {
		holders, err := d.Holders(ctx, id)
		if err != nil {
			return nil, Holder{}, err
		}
		root, err := holders.Root(id)
		if root == "" {
			return nil, holders[id.Key()], err
		}
		// Between the two reads, the identity may have passed to someone else.
		if s, err := d.Read(ctx, root); err != nil || s != nil && d.Has(s, id) {
			return s, holders[id.Key()], err
		}
	}
	return nil, Holder{}, client.Refuse("the subscriber with %v keeps changing, or its root may not be read", id)
}

// Has reports whether a subscriber has all these identities.
func (d *Directory) Has(s *Subscriber, ids ...ID) bool {
	return len(missingFrom(IDsIn(d.Plan, s.Entries), ids)) == 0
}

// IDsFor returns what typed text could name: the identity that it gives, as in
// msisdn=15550100001, or else any.
func IDsFor(p *plan.Plan, text string) (ids []ID) {
	if id, err := ParseID(p, text); err == nil {
		return []ID{id}
	}
	for _, identity := range p.Identities {
		if id := newID(identity, text); id.Value != "" {
			ids = append(ids, id)
		}
	}
	return ids
}

// Search returns the roots of the subscribers that typed text could name.
func (d *Directory) Search(ctx context.Context, text string) (roots []string, err error) {
	ids := IDsFor(d.Plan, text)
	holders, err := d.Holders(ctx, ids...)
	for _, id := range ids {
		roots = append(roots, holders[id.Key()].Roots...)
	}
	for _, id := range ids {
		if aliases := holders[id.Key()].Aliases; roots == nil && aliases != nil {
			return nil, strayAlias(id, aliases[0])
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(roots))), err
}

func newID(identity plan.Identity, text string) ID {
	if identity.Field != nil {
		return ID{identity, identity.Field.Tidy(text)}
	}
	return ID{identity, plan.Trim(text)}
}
