package subscriber

import (
	"context"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/ldapwire"
)

// Draft returns the subscriber that the plan makes of these values and its defaults.
func Draft(p *plan.Plan, given plan.Values) (*Subscriber, error) {
	values, err := p.Complete(given)
	if err != nil {
		return nil, client.Refuse("%v", err)
	}
	return Of(p, values), nil
}

// Of returns the subscriber that the plan makes of exactly these values.
func Of(p *plan.Plan, values plan.Values) *Subscriber {
	return &Subscriber{Entries: rendered(p.Entries, values), Aliases: rendered(p.Aliases, values), Values: values}
}

func rendered(shapes []*plan.Shape, v plan.Values) (entries []client.Entry) {
	for _, e := range plan.Render(shapes, v) {
		entries = append(entries, client.Entry{DN: e.DN, Attributes: e.Attributes})
	}
	return entries
}

// Create adds a subscriber, whole or not at all, and returns it.
func (d *Directory) Create(ctx context.Context, given plan.Values) (*Subscriber, error) {
	s, err := Draft(d.Plan, given)
	if err != nil {
		return nil, err
	}
	holders, err := d.Holders(ctx, IDsIn(d.Plan, s.Entries)...)
	if err == nil {
		err = d.CheckNew(s, holders)
	}
	if err == nil {
		err = d.Add(ctx, s, holders)
	}
	return s, err
}

// CheckNew refuses a draft that any subscriber shares an identity with.
func (d *Directory) CheckNew(s *Subscriber, holders Holders) error {
	ids := IDsIn(d.Plan, s.Entries)
	for _, id := range ids {
		if roots := holders[id.Key()].Roots; len(roots) > 0 && dn.Equal(roots[0], s.DN()) {
			return client.Refuse("a subscriber with %v exists already", id)
		}
	}
	return holders.CheckFree(s.DN(), ids...)
}

// Add writes a draft that has passed CheckNew. An alias that is there already, left by an
// earlier subscriber of the same name, is kept.
func (d *Directory) Add(ctx context.Context, s *Subscriber, holders Holders) error {
	var there []client.Entry
	for _, id := range IDsIn(d.Plan, s.Entries) {
		there = append(there, holders[id.Key()].Aliases...)
	}
	var requests []dsml.Request
	for _, e := range slices.Concat(s.Entries, s.Aliases) {
		if old := entry(there, e.DN); old == nil || !dn.Equal(Target(*old), Target(e)) {
			requests = append(requests, add(e.DN, e.Attributes))
		}
	}
	d.branches.Do(func() { d.addBranches(ctx) })
	return d.update(ctx, requests...)
}

// addBranches adds the plan's branches to a directory that lacks them. If that fails, so
// does the subscriber's add, with a better message. A caller that may not read the suffix
// could not tell what is missing.
func (d *Directory) addBranches(ctx context.Context) {
	if visible, _ := d.exists(ctx, d.Plan.Suffix); visible {
		_ = d.AddMissing(ctx, rendered(d.Plan.Branches, nil)...)
	}
}

func (d *Directory) exists(ctx context.Context, name string) (bool, error) {
	found, err := d.Session.Search(ctx, &ldapwire.SearchRequest{BaseDN: name, Filter: client.Everything, Attributes: []string{"1.1"}})
	return err == nil && len(found[0]) > 0, err
}

// AddMissing adds those of the entries that are not there, each by itself.
func (d *Directory) AddMissing(ctx context.Context, entries ...client.Entry) error {
	for _, e := range entries {
		there, err := d.exists(ctx, e.DN)
		if err == nil && !there {
			err = d.update(ctx, add(e.DN, e.Attributes))
		}
		if err != nil && !client.IsRefusal(err, ldapwire.EntryAlreadyExists) {
			return err
		}
	}
	return nil
}

func add(name string, attributes []ldapwire.Attribute) dsml.Request {
	return dsml.Request{Op: &ldapwire.AddRequest{DN: name, Attributes: attributes}}
}
