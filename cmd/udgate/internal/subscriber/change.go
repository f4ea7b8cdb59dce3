package subscriber

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/ldapwire"
)

// MostTries bounds how often a change is worked out again, after another party's.
const MostTries = 8

// A Change gives fields new values.
type Change struct {
	Set plan.Values
	// If must be true of the subscriber at the commit.
	If []plan.Condition
	// Seen has the values on which the change was decided, for fields that were read
	// earlier, as by a form. The change is refused if they are no longer those.
	Seen plan.Values
	// KeepCounters leaves a counter as it is, unless the change would raise it.
	KeepCounters bool
	// DryRun makes every check that needs no update, and sends none.
	DryRun bool

	newSIM bool // the SIM's fields are replaced, whatever they are by then
	// restricted means that the caller's rights have refused the first form of the transaction.
	restricted bool
	// astray has aliases that bear the subscriber's identities, wherever they lead.
	astray []client.Entry
}

func (c Change) overwrites(f *plan.Field) bool {
	return c.newSIM && f.SIM && !f.Identity
}

// A Result says what a change did.
type Result struct {
	// DN is the name of the subscriber's root afterwards.
	DN      string
	Changed bool
	// Taken and Freed are the identities that the subscriber has gained and lost.
	Taken, Freed []ID
	// Values are its fields afterwards.
	Values plan.Values
}

// Set changes the subscriber that has an identity.
func (d *Directory) Set(ctx context.Context, id ID, c Change) (Result, error) {
	s, err := d.Get(ctx, id)
	if err != nil {
		return Result{}, err
	}
	return d.Apply(ctx, s, id, c, d.Holders)
}

// A Lookup finds the holders of identities.
type Lookup func(context.Context, ...ID) (Holders, error)

// Apply changes a subscriber that has been read. If it has changed since, it is read anew by id.
func (d *Directory) Apply(ctx context.Context, s *Subscriber, id ID, c Change, lookup Lookup) (Result, error) {
	for f, values := range c.Set {
		if f.Required && len(values) == 0 {
			return Result{}, client.Refuse("a subscriber needs a value for %s", f.Name)
		}
	}
	seen := maps.Clone(s.Values)
	maps.Copy(seen, c.Seen)
	var result Result
	err := d.retry(ctx, s, id, func(s *Subscriber) (err error) {
		if err := d.checkStill(ctx, s, c, seen); err != nil {
			return err
		}
		result, err = d.try(ctx, s, c.withoutLowering(s), lookup)
		return err
	})
	return result, err
}

// retry runs attempt until it succeeds, or fails for another reason than that the
// subscriber has changed since it was read.
func (d *Directory) retry(ctx context.Context, s *Subscriber, id ID, attempt func(*Subscriber) error) error {
	for tries, alike := 1, 0; ; tries++ {
		err := attempt(s)
		if !MayBeOvertaken(err) {
			return err
		}
		now, readErr := d.Get(ctx, id)
		if readErr != nil {
			return readErr
		}
		if reflect.DeepEqual(now.Entries, s.Entries) && reflect.DeepEqual(now.Aliases, s.Aliases) {
			alike++ // twice is needed, since a change may have been undone
		}
		switch {
		case now.UUID() != s.UUID():
			return client.Refuse("another subscriber has taken this one's identity meanwhile, so nothing was changed")
		case alike == 2 && client.IsRefusal(err, ldapwire.AssertionFailed):
			return client.Refuse("%v; to change an attribute, a caller must be allowed to read it", err)
		case alike == 2:
			return client.Refuse("%v", err)
		case tries == MostTries:
			return client.Refuse("others keep changing this subscriber, so nothing was changed: try again")
		}
		s = now
	}
}

// MayBeOvertaken reports whether a transaction has failed as one does after another party's change.
func MayBeOvertaken(err error) bool {
	return client.IsRefusal(err, ldapwire.AssertionFailed, ldapwire.NoSuchObject, ldapwire.NoSuchAttribute,
		ldapwire.AttributeOrValueExists, ldapwire.NotAllowedOnNonLeaf, ldapwire.EntryAlreadyExists)
}

var errUnmet = client.Refuse("the subscriber does not match the filter, so nothing was changed")

// checkStill refuses a change whose conditions are false, or that would overwrite another.
func (d *Directory) checkStill(ctx context.Context, s *Subscriber, c Change, seen plan.Values) error {
	for _, f := range d.Plan.Fields {
		exempt := !c.Set.Has(f) || c.overwrites(f) || f.Counter && c.KeepCounters
		if exempt || SameSet(s.Values[f], seen[f]) || SameSet(s.Values[f], c.Set[f]) {
			continue
		}
		now := ""
		if !f.Key {
			now = " to " + strconv.Quote(f.Format(s.Values[f]))
		}
		return client.Refuse("someone else has changed %s%s meanwhile, so nothing was changed", f.Name, now)
	}
	passing, err := d.Passing(ctx, []*Subscriber{s}, c.If)
	if err == nil && len(passing) == 0 {
		err = errUnmet
	}
	return err
}

// SameSet reports whether two attributes have the same values, in any order.
func SameSet(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

// withoutLowering returns the change without the counters that it would lower.
func (c Change) withoutLowering(s *Subscriber) Change {
	c.Set = maps.Clone(c.Set)
	maps.DeleteFunc(c.Set, func(f *plan.Field, values []string) bool {
		return c.KeepCounters && f.Counter && number(values) <= number(s.Values[f])
	})
	return c
}

func number(values []string) int64 {
	if len(values) == 0 {
		return -1
	}
	n, _ := strconv.ParseInt(values[0], 10, 64) // too large a number becomes the largest
	return n
}

func (d *Directory) try(ctx context.Context, s *Subscriber, c Change, lookup Lookup) (Result, error) {
	e := newEdit(d.Plan, s, c)
	before, after := IDsIn(d.Plan, rendered(d.Plan.Entries, s.Values)), IDsIn(d.Plan, rendered(d.Plan.Entries, e.after))
	result := Result{DN: e.newName(s.DN()), Changed: len(e.requests()) > 0, Taken: missingFrom(before, after), Freed: missingFrom(after, before), Values: e.after}
	for f, values := range c.Set {
		if f.Home == nil && !result.Changed && !SameSet(values, s.Values[f]) {
			return result, client.Refuse("the subscriber has no entry that holds %s", f.Name)
		}
	}
	asked := result.Taken
	if e.mendsAliases {
		asked = after
	}
	holders, err := lookup(ctx, asked...)
	if err == nil {
		err = holders.CheckFree(s.DN(), result.Taken...)
	}
	if err != nil || c.DryRun {
		return result, err
	}
	for _, id := range asked {
		c.astray = append(c.astray, holders[id.Key()].Aliases...)
	}
	return result, d.commit(ctx, func(restricted bool) *edit {
		c.restricted = restricted
		return newEdit(d.Plan, s, c)
	})
}

// commit sends an edit. If that asks more than the caller's rights or the schema allow, it
// sends the form that asks least.
func (d *Directory) commit(ctx context.Context, form func(restricted bool) *edit) error {
	e := form(false)
	if err := d.checkAliasesVisible(ctx, e); err != nil {
		return err
	}
	err := d.update(ctx, e.requests()...)
	if client.IsRefusal(err, ldapwire.InsufficientAccessRights, ldapwire.NoSuchObject, ldapwire.ObjectClassViolation) {
		if least := form(true).requests(); !reflect.DeepEqual(least, e.requests()) {
			err = d.update(ctx, least...)
		}
	}
	if err != nil {
		return err
	}
	if err := d.sweep(context.WithoutCancel(ctx), e); err != nil {
		return fmt.Errorf("the change was made, but an alias that was added at the same moment may lead nowhere, which `udgate verify` would show: %s", err.Error())
	}
	return nil
}

// missingFrom returns those of ids that are not among others.
func missingFrom(others, ids []ID) []ID {
	return slices.DeleteFunc(slices.Clone(ids), func(id ID) bool {
		return slices.ContainsFunc(others, func(other ID) bool { return other.Key() == id.Key() })
	})
}

// Passing returns those of the subscribers that meet all the conditions.
func (d *Directory) Passing(ctx context.Context, subscribers []*Subscriber, conditions []plan.Condition) ([]*Subscriber, error) {
	for _, c := range conditions {
		var searches []*ldapwire.SearchRequest
		for _, s := range subscribers {
			searches = append(searches, &ldapwire.SearchRequest{BaseDN: s.DN(), Scope: ldapwire.ScopeWholeSubtree, Filter: c.Filter, Attributes: []string{"1.1"}})
		}
		found, err := d.Session.Search(ctx, searches...)
		if err != nil {
			return nil, err
		}
		var passing []*Subscriber
		for i, s := range subscribers {
			if slices.ContainsFunc(found[i], func(e client.Entry) bool { return c.Shape.Matches(e.DN) }) {
				passing = append(passing, s)
			}
		}
		subscribers = passing
	}
	return subscribers, nil
}
