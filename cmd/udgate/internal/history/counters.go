package history

import (
	"context"
	"iter"
	"maps"
	"math/big"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/ldapattr"
)

// A counter is a field with `counter: true`, in one of a subscriber's entries.
type counter struct {
	field *plan.Field
	shape *plan.Shape
	rdn   string // if a subscriber may have several entries of that shape
}

// A place is the index of an entry in a subscriber, and an attribute of it.
type place struct {
	entry     int
	attribute string
}

func countersOf(p *plan.Plan, s *subscriber.Subscriber) iter.Seq2[counter, place] {
	return func(yield func(counter, place) bool) {
		for _, shape := range p.Entries {
			for _, slot := range shape.Slots {
				for i, e := range s.Entries {
					if slot.Field == nil || !slot.Field.Counter || !shape.Matches(e.DN) {
						continue
					}
					c := counter{field: slot.Field, shape: shape}
					if shape.Repeats() {
						c.rdn, _ = dn.Cut(e.DN)
					}
					if !yield(c, place{i, slot.Attribute}) {
						return
					}
				}
			}
		}
	}
}

// readings has a value for each counter.
type readings map[counter]string

func (r readings) raise(c counter, value string) {
	n, isNumber := new(big.Int).SetString(value, 10)
	if highest, has := new(big.Int).SetString(r[c], 10); isNumber && (!has || n.Cmp(highest) > 0) {
		r[c] = value
	}
}

// A card is a SIM for as long as one subscriber has had it without a break.
type card struct {
	ids     map[string]subscriber.ID // by their Key
	highest readings
}

// cards gathers the highest values that counters have had, on each SIM.
type cards struct {
	plan *plan.Plan
	all  []*card
	// own has those of the subscriber that is reverted, for the counters that are no part of a SIM.
	own     readings
	foreign bool // whether the states that are noted are another subscriber's

	// Of the state that was noted last:
	ids    int // how many identities its SIM had
	keys   []string
	values readings // nil if there was no subscriber
}

func simIDs(p *plan.Plan, s *subscriber.Subscriber) []subscriber.ID {
	return slices.DeleteFunc(subscriber.IDsOf(p, s.Values), func(id subscriber.ID) bool { return !id.Field.SIM })
}

// note takes a subscriber's states in the order of its commits. It does nothing if cs is nil.
func (cs *cards) note(st state, life Life) {
	if cs == nil {
		return
	}
	s := st.subscriber(cs.plan, life)
	if s == nil {
		cs.values = nil
		return
	}
	values, ids := readings{}, map[string]subscriber.ID{}
	for c, at := range countersOf(cs.plan, s) {
		for _, value := range ldapattr.Values(s.Entries[at.entry].Attributes, at.attribute) {
			values.raise(c, value)
		}
	}
	for _, id := range simIDs(cs.plan, s) {
		ids[id.Key()] = id
	}
	var keys []string
	for _, f := range cs.plan.Fields {
		if f.SIM && f.Key {
			keys = append(keys, s.Values[f]...)
		}
	}
	// A SIM that only gets another identity stays the same card, which shows in its keys. Equal
	// keys look different once encrypted anew, so with no second identity its counters decide.
	byCounters := keys == nil && cs.keys == nil || min(len(ids), cs.ids) <= 1
	stays := cs.values != nil && (cs.all[len(cs.all)-1].hasAny(ids) || keys != nil && slices.Equal(keys, cs.keys) || byCounters && maps.Equal(values, cs.values))
	if !stays {
		cs.all = append(cs.all, &card{ids: map[string]subscriber.ID{}, highest: readings{}})
	}
	current := cs.all[len(cs.all)-1]
	maps.Copy(current.ids, ids)
	for c, value := range values {
		if current.highest.raise(c, value); !cs.foreign {
			cs.own.raise(c, value)
		}
	}
	cs.ids, cs.keys, cs.values = len(ids), keys, values
}

func (c *card) hasAny(ids map[string]subscriber.ID) bool {
	for key := range ids {
		if _, has := c.ids[key]; has {
			return true
		}
	}
	return false
}

// merged returns one card for all that share an identity with a subscriber's SIM, or with each other.
func (cs *cards) merged(s *subscriber.Subscriber) *card {
	whole := &card{ids: map[string]subscriber.ID{}, highest: readings{}}
	for _, id := range simIDs(cs.plan, s) {
		whole.ids[id.Key()] = id
	}
	for known := -1; known < len(whole.ids); {
		known = len(whole.ids)
		for _, other := range cs.all {
			if other.hasAny(whole.ids) {
				maps.Copy(whole.ids, other.ids)
				for c, value := range other.highest {
					whole.highest.raise(c, value)
				}
			}
		}
	}
	return whole
}

// raiseCounters gives each counter of r.then the highest value that the history knows of it.
// That of a SIM may have been reached while another subscriber had the card.
func (r *rewinding) raiseCounters(ctx context.Context, p Past) error {
	if !slices.ContainsFunc(r.Plan.Fields, func(f *plan.Field) bool { return f.Counter }) {
		return nil
	}
	others, err := r.holdings(ctx, simIDs(r.Plan, r.then))
	if err != nil {
		return err
	}
	r.cards.foreign = true
	for _, other := range others {
		if p.has(other.uuid) {
			continue
		}
		life, err := r.findLife(ctx, other.uuid, other.root)
		if err == nil {
			r.cards.values = nil
			_, err = r.rewind(ctx, []Life{life}, endOfTime, r.cards)
		}
		if err != nil {
			return err
		}
	}
	sim := r.cards.merged(r.then)
	for c, at := range countersOf(r.Plan, r.then) {
		highest := r.cards.own[c]
		if c.field.SIM && len(sim.ids) > 0 {
			highest = sim.highest[c]
		}
		if e := &r.then.Entries[at.entry]; highest != "" {
			e.Attributes = subscriber.WithValues(e.Attributes, at.attribute, []string{highest})
		}
	}
	return nil
}
