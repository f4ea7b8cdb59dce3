package subscriber

import (
	"context"

	"github.com/udgate/udgate/cmd/udgate/internal/plan"
)

// Delete removes the subscriber that has an identity, with its aliases, and returns it.
// If only aliases bear the identity, it removes those, and what it returns has no entries.
func (d *Directory) Delete(ctx context.Context, id ID, conditions ...plan.Condition) (*Subscriber, error) {
	s, holder, err := d.find(ctx, id)
	switch {
	case err != nil:
		return nil, err
	case s == nil && (holder.Aliases == nil || conditions != nil):
		return nil, notFound(id)
	case s == nil:
		for i := 0; i < len(holder.Aliases) && err == nil; i++ {
			err = d.update(ctx, unlink(holder.Aliases[i]))
		}
		return &Subscriber{Aliases: holder.Aliases}, err
	}
	if err := d.dropLeftover(ctx, s); err != nil {
		return nil, err
	}
	err = d.retry(ctx, s, id, func(now *Subscriber) error {
		s = now
		return d.remove(ctx, s, conditions)
	})
	return s, err
}

// remove deletes entry by entry, since not every server has a control for a subtree. A
// child that is added meanwhile makes the transaction fail.
func (d *Directory) remove(ctx context.Context, s *Subscriber, conditions []plan.Condition) error {
	if err := d.checkStill(ctx, s, Change{If: conditions}, nil); err != nil {
		return err
	}
	return d.commit(ctx, func(restricted bool) *edit {
		e := &edit{plan: d.Plan, Subscriber: s, Change: Change{If: conditions, restricted: restricted}, tested: map[string]bool{}}
		e.deleteSubtree(s.Entries[0])
		for _, alias := range s.Aliases {
			e.unlinks = append(e.unlinks, unlink(alias))
		}
		e.pinIdentities()
		return e
	})
}
