package subscriber

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
)

// A Swap says what SwapSIM did.
type Swap struct {
	Result
	// FromStock means that the SIM had been loaded, and has brought its own keys.
	FromStock bool
	// Lacking names the keys that the subscriber is now without.
	Lacking []string
}

// SwapSIM gives a subscriber the SIM that sim names or describes, and keeps nothing of
// the old one.
//
// A SIM that has been loaded is a second subscriber, which the same transaction may not
// touch (TS 29.335 §5.4). It is taken in three:
//
//  1. The SIM is parked: its identities get a suffix, which frees them.
//  2. The subscriber takes those identities, and a copy of the parked SIM's keys.
//  3. The parked SIM is deleted.
//
// The number is in service throughout, and the keys are always in the directory. A second
// run tells from the parked SIM where the first has stopped.
//
// With insistOnKeys it refuses to replace a SIM that has keys by one that is not loaded and
// comes with none, which is what a slip in typing an IMSI looks like.
func (d *Directory) SwapSIM(ctx context.Context, id ID, sim plan.Values, insistOnKeys bool) (swap Swap, err error) {
	if err := d.checkSIM(sim); err != nil {
		return swap, err
	}
	st, err := d.findStock(ctx, sim)
	if err != nil {
		return swap, err
	}
	s, err := d.Get(ctx, id)
	if client.IsRefusal(err) && st.holder != nil && st.parked != nil && !d.isSpare(st.holder) && id.Field != nil && id.Field.SIM {
		s, err = st.holder, nil // id is the old SIM's, and only the last step is left
	}
	if err != nil {
		return swap, err
	}
	if st.holder != nil && st.holder.DN() == s.DN() {
		if d.Has(s, IDsOf(d.Plan, sim)...) {
			return Swap{Result: Result{DN: s.DN(), Changed: st.parked != nil}, FromStock: st.parked != nil}, d.dropParked(ctx, st)
		}
		st.holder, st.parked = nil, nil // a new card with the same IMSI
	}
	if err := d.dropLeftover(ctx, s); err != nil {
		return swap, err
	}
	if err := d.park(ctx, &st); errors.Is(err, ErrClearKeys) || client.IsRefusal(err) {
		return swap, err
	} else if err != nil {
		return swap, fmt.Errorf("%w; the new SIM may be parked: run the same command again", err)
	}

	if insistOnKeys && st.parked == nil && s.Values.HasKey() && !sim.HasKey() {
		return swap, client.Refuse("no SIM with %v is loaded: check that, or give the new SIM's keys", IDsOf(d.Plan, sim)[0])
	}
	if swap, err = d.takeSIM(ctx, id, s, sim, st.parked); !swap.FromStock {
		return swap, err
	}
	return swap, d.finish(context.WithoutCancel(ctx), sim, st.parked, err)
}

// takeSIM is the subscriber's own change. parked is nil for a SIM that was not loaded.
func (d *Directory) takeSIM(ctx context.Context, id ID, s *Subscriber, sim plan.Values, parked *Subscriber) (Swap, error) {
	swap := Swap{FromStock: parked != nil}
	change, err := d.changeOfSIM(sim, parked)
	if err != nil {
		return swap, err
	}
	for _, f := range d.Plan.Fields {
		if f.SIM && f.Key && len(change.Set[f]) == 0 {
			swap.Lacking = append(swap.Lacking, f.Name)
		}
	}
	swap.Result, err = d.Apply(ctx, s, id, change, d.Holders)
	return swap, err
}

func (d *Directory) checkSIM(sim plan.Values) error {
	var names []string
	for _, f := range d.Plan.Fields {
		if sim.Has(f) && !f.SIM {
			return fmt.Errorf("%s is not a part of the SIM: change it with `udgate subscriber set`", f.Name)
		}
		if f.SIM && f.Identity {
			names = append(names, f.Name+"=")
		}
	}
	switch {
	case names == nil:
		return fmt.Errorf("the plan %s has no identity with `sim: true`", d.Plan.Name)
	case len(IDsOf(d.Plan, sim)) == 0:
		return fmt.Errorf("name the new SIM with %s", strings.Join(names, " or "))
	}
	return d.CheckKeys(sim)
}

// changeOfSIM gives every field of the SIM a value: the one that was given, or else that of
// the parked SIM if there is one, or else the default.
func (d *Directory) changeOfSIM(given plan.Values, parked *Subscriber) (Change, error) {
	c := Change{Set: plan.Values{}, newSIM: true}
	for _, f := range d.Plan.Fields {
		if f.SIM {
			c.Set[f] = f.Default
		}
		if f.SIM && parked != nil {
			c.Set[f] = parked.Values[f]
		}
	}
	if parked != nil {
		maps.Copy(c.Set, d.unparkedValues(parked))
	}
	maps.Copy(c.Set, given)
	for f, values := range c.Set {
		if f.Required && len(values) == 0 {
			return c, client.Refuse("no SIM with %v is loaded, so the swap needs its %s", IDsOf(d.Plan, given)[0], f.Name)
		}
	}
	return c, nil
}

// finish is the last step, after the subscriber's own change has ended with err.
func (d *Directory) finish(ctx context.Context, sim plan.Values, parked *Subscriber, err error) error {
	if err != nil && !client.IsRefusal(err) {
		return fmt.Errorf("%w; the new SIM is parked as %q: run the same command again", err, parked.DN())
	}
	st, stepErr := d.findStock(ctx, sim)
	switch {
	case stepErr != nil:
	case st.holder != nil:
		stepErr = d.dropParked(ctx, st)
	case st.parked != nil:
		stepErr = d.rename(ctx, st.parked, Change{Set: d.unparkedValues(st.parked)})
	}
	if stepErr != nil {
		return errors.Join(err, fmt.Errorf("the parked SIM %q is left: run the same command again (%s)", parked.DN(), stepErr.Error()))
	}
	return err
}

// isSpare reports whether a subscriber is only a SIM in stock.
func (d *Directory) isSpare(s *Subscriber) bool {
	if d.Plan.Spare == nil || len(s.Values[d.Plan.Spare.Without]) > 0 {
		return false
	}
	own := rendered(d.Plan.Aliases, s.Values)
	return !slices.ContainsFunc(s.Aliases, func(alias client.Entry) bool { return entry(own, alias.DN) == nil })
}
