package load

import (
	"context"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

// work is what a row needs done. It sets the row's outcome, unless it fails.
type work func(context.Context) error

// decide returns a row's work, or nil once it has given the row its outcome.
func (l *loader) decide(r *row, holders subscriber.Holders) work {
	if r.outcome == failed {
		return nil
	}
	do, err := l.choose(r, holders)
	if err == nil && do != nil {
		err = l.directory.CheckKeys(r.given)
	}
	if err != nil {
		r.fail(err)
		return nil
	}
	return do
}

func (l *loader) choose(r *row, holders subscriber.Holders) (work, error) {
	ids := subscriber.IDsOf(l.directory.Plan, r.given)
	if len(ids) == 0 {
		return nil, client.Refuse("it has no identity, such as %s", l.directory.Plan.Identities[0].Name)
	}
	root, err := holders.Root(ids[0])
	switch {
	case err != nil:
		return nil, err
	case root != "" && l.Update:
		return func(ctx context.Context) error { return l.update(ctx, r, ids[0], root) }, holders.CheckFree(root, ids...)
	case root != "":
		r.outcome = skipped
		return nil, checkSame(root, ids, holders)
	case l.Update && (r.draft == nil || len(ids) == 1 && !r.given.HasKey()): // it is no SIM's row, but one that names a subscriber
		return nil, client.Refuse("no subscriber has %v", ids[0])
	case r.draft == nil:
		return nil, r.noDraft
	}
	return func(ctx context.Context) error { return l.add(ctx, r, holders) }, l.directory.CheckNew(r.draft, holders)
}

// checkSame refuses a row unless the subscriber with that root has all its identities.
func checkSame(root string, ids []subscriber.ID, holders subscriber.Holders) error {
	for _, id := range ids {
		if slices.Contains(holders[id.Key()].Roots, root) {
			continue
		}
		if err := holders.CheckFree(root, id); err != nil {
			return err
		}
		return client.Refuse("a subscriber with %v exists, and does not have %v; --update would change it", ids[0], id)
	}
	return nil
}

func (l *loader) add(ctx context.Context, r *row, holders subscriber.Holders) error {
	if l.DryRun {
		r.outcome = added
		return l.rehearsal.record(subscriber.Result{DN: r.draft.DN(), Taken: l.claims(r), Values: r.draft.Values})
	}
	err := l.directory.Add(ctx, r.draft, holders)
	if r.outcome = added; !client.IsRefusal(err) {
		return err
	}
	// Another load may have added it since the look-up, or taken one of its identities.
	holders, lookupErr := l.holders(ctx, l.claims(r)...)
	if lookupErr != nil {
		return err
	}
	do, newErr := l.choose(r, holders)
	switch root, _ := holders.Root(subscriber.IDsOf(l.directory.Plan, r.given)[0]); {
	case newErr != nil || do == nil:
		return newErr
	case root != "":
		return do(ctx)
	}
	return err
}

func (l *loader) update(ctx context.Context, r *row, id subscriber.ID, root string) error {
	s, err := l.rehearsal.recall(root)
	if s == nil && err == nil {
		s, err = l.directory.Read(ctx, root)
	}
	switch {
	case err != nil:
		return err
	case s == nil || !l.directory.Has(s, id):
		if s, err = l.directory.Get(ctx, id); err != nil {
			return err
		}
	}
	result, err := l.directory.Apply(ctx, s, id, subscriber.Change{Set: r.given, KeepCounters: true, DryRun: l.DryRun}, l.holders)
	if r.outcome = skipped; result.Changed {
		r.outcome = changed
	}
	if err != nil || !result.Changed {
		return err
	}
	return l.rehearsal.record(result)
}
