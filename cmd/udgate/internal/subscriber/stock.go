package subscriber

import (
	"context"
	"errors"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/ldapwire"
)

// stock is what the directory has of the new SIM of a swap. Either part may be nil.
type stock struct {
	id     ID          // by which the holder was found
	holder *Subscriber // which has the SIM's identity
	parked *Subscriber // which has it with the suffix
}

func (d *Directory) findStock(ctx context.Context, sim plan.Values) (st stock, err error) {
	ids := IDsOf(d.Plan, sim)
	for _, id := range ids {
		if st.holder == nil && err == nil {
			st.id = id
			st.holder, _, err = d.find(ctx, id)
		}
		if st.parked == nil && err == nil && d.Plan.Spare != nil {
			st.parked, _, err = d.find(ctx, ID{id.Identity, id.Value + d.Plan.Spare.Parked})
		}
	}
	if st.parked != nil && !d.isSpare(st.parked) {
		return st, client.Refuse("%q has the name of a parked SIM, and is in use", st.parked.DN())
	}
	// A slip in one identity must not give a subscriber the keys of another card.
	for _, id := range ids {
		var has []string
		if st.parked != nil {
			has = d.unparkedValues(st.parked)[id.Field]
		} else if st.holder != nil && d.isSpare(st.holder) {
			has = st.holder.Values[id.Field]
		}
		if len(has) > 0 && !plan.Contains(has, id.Value) {
			return st, client.Refuse("the SIM that is loaded has %s=%s, and not %v", id.Name, client.OneLine(has[0]), id)
		}
	}
	return st, err
}

// park is the first step of a swap. Afterwards st has no holder.
func (d *Directory) park(ctx context.Context, st *stock) error {
	s := st.holder
	if s == nil {
		return d.checkMovable(ctx, st.parked)
	}
	if !d.isSpare(s) {
		return client.Refuse("the SIM with %v is in use by another subscriber, %q", st.id, s.DN())
	}
	if err := d.checkMovable(ctx, s); err != nil {
		return err
	}
	if err := d.dropParked(ctx, *st); err != nil { // the SIM has been loaded again since it was parked
		return err
	}
	without := d.Plan.Spare.Without
	c := Change{Set: plan.Values{}, If: []plan.Condition{{Shape: without.Home, Filter: ldapwire.And{absent(without.Attribute)}}}}
	for _, id := range d.simIDs(s) {
		c.Set[id.Field] = append(c.Set[id.Field], id.Value+d.Plan.Spare.Parked)
	}
	for _, f := range d.Plan.Fields {
		if f.SIM && f.Counter && st.parked != nil && number(st.parked.Values[f]) > number(s.Values[f]) {
			c.Set[f] = st.parked.Values[f]
		}
	}
	if firstOf(without.Home, s) == "" {
		c.If = nil
	}
	err := d.rename(ctx, s, c)
	if st.holder = nil; err == nil {
		st.parked, err = d.Get(ctx, ID{st.id.Identity, st.id.Value + d.Plan.Spare.Parked})
	}
	if errors.Is(err, errUnmet) || client.IsRefusal(err, ldapwire.NoSuchObject) {
		return client.Refuse("the SIM with %v has been taken meanwhile, so nothing was changed", st.id)
	}
	return err
}

// firstOf returns the name of a subscriber's first entry of that shape, or "".
func firstOf(shape *plan.Shape, s *Subscriber) string {
	for _, e := range s.Entries {
		if shape.Matches(e.DN) {
			return e.DN
		}
	}
	return ""
}

func (d *Directory) rename(ctx context.Context, s *Subscriber, c Change) error {
	_, err := d.Apply(ctx, s, d.simIDs(s)[0], c, d.Holders)
	return err
}

func (d *Directory) simIDs(s *Subscriber) (ids []ID) {
	for _, id := range IDsOf(d.Plan, s.Values) {
		if id.Field.SIM {
			ids = append(ids, id)
		}
	}
	return ids
}

func (d *Directory) unparkedValues(parked *Subscriber) plan.Values {
	v := plan.Values{}
	for _, id := range d.simIDs(parked) {
		v[id.Field] = append(v[id.Field], strings.TrimSuffix(id.Value, d.Plan.Spare.Parked))
	}
	return v
}

// checkMovable makes sure that all of a SIM can be copied. s may be nil.
func (d *Directory) checkMovable(ctx context.Context, s *Subscriber) error {
	if s == nil {
		return nil
	}
	sim := plan.Values{}
	for _, f := range d.Plan.Fields {
		if !f.SIM || f.Home == nil {
			continue
		}
		if sim[f] = s.Values[f]; f.Key && firstOf(f.Home, s) == "" { // the entry of a key may be hidden as a whole
			return unreadable(s, f)
		}
		if err := d.checkReadable(ctx, s, f); err != nil {
			return err
		}
	}
	return d.CheckKeys(sim)
}

// checkReadable tells a field that the caller may not read from one that is absent. Only
// the second passes a filter for being so.
func (d *Directory) checkReadable(ctx context.Context, s *Subscriber, f *plan.Field) error {
	home := firstOf(f.Home, s)
	if home == "" || len(s.Values[f]) > 0 {
		return nil
	}
	found, err := d.Session.Search(ctx, &ldapwire.SearchRequest{BaseDN: home, Filter: absent(f.Attribute), Attributes: []string{"1.1"}})
	if err == nil && len(found[0]) == 0 {
		err = unreadable(s, f)
	}
	return err
}

func unreadable(s *Subscriber, f *plan.Field) error {
	return client.Refuse("the %s of the loaded SIM %q cannot be read, so the swap would lose it: the caller needs the right to read %s", f.Name, s.DN(), f.Attribute)
}

// dropLeftover finishes an earlier swap that was cut before its last step, so that no copy
// of a SIM's keys outlives them. A parked SIM that is no such copy stays.
func (d *Directory) dropLeftover(ctx context.Context, s *Subscriber) error {
	ids := d.simIDs(s)
	if d.Plan.Spare == nil || len(ids) == 0 {
		return nil
	}
	parked, _, err := d.find(ctx, ID{ids[0].Identity, ids[0].Value + d.Plan.Spare.Parked})
	if parked != nil && d.isSpare(parked) {
		err = d.dropParked(ctx, stock{holder: s, parked: parked})
	}
	if client.IsRefusal(err) {
		return nil
	}
	return err
}

// dropParked is the last step of a swap. It keeps a parked SIM that has the only copy of a key.
func (d *Directory) dropParked(ctx context.Context, st stock) error {
	if st.parked == nil {
		return nil
	}
	for _, f := range d.Plan.Fields {
		if !f.SIM || !f.Key || len(st.holder.Values[f]) > 0 {
			continue
		}
		if len(st.parked.Values[f]) > 0 {
			return client.Refuse("%q has no %s, and the SIM that is parked as %q has: delete one of the two", st.holder.DN(), f.Name, st.parked.DN())
		}
		if err := d.checkReadable(ctx, st.parked, f); err != nil {
			return err
		}
	}
	if err := d.remove(ctx, st.parked, nil); !client.IsRefusal(err, ldapwire.NoSuchObject) {
		return err
	}
	return nil // another run has deleted it
}
