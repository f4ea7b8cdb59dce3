package history

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/ldapwire"
)

// A Revert asks for a subscriber as it was.
type Revert struct {
	To Moment
	// DryRun makes every check that needs no update, and sends none.
	DryRun bool
	// Seen is the Version of an earlier dry run. The revert is refused if the subscriber has changed since.
	Seen string
}

// Reverted says what a revert has done, or would do.
type Reverted struct {
	// DN is the name of the subscriber's root afterwards, and To the time that it goes back to.
	DN string `json:"dn"`
	To string `json:"to"`
	// Changes is empty if the subscriber is as it was already.
	Changes []Change `json:"changes"`
	Notes   []string `json:"notes"`
	// Version stands for the subscriber beforehand, apart from its counters.
	Version string `json:"version"`
}

var errChanged = client.Refuse("someone else has changed the subscriber meanwhile, so nothing was changed: look at its history again")

// Revert puts a subscriber back as it was, in one transaction. It starts again if a counter
// has moved meanwhile. After any other change it is refused, since it would undo that unseen.
func (h *History) Revert(ctx context.Context, p Past, asked Revert) (Reverted, error) {
	if h.Session.Outdated {
		return Reverted{}, errors.New("the gateway is too old to put keys back without decrypting them: upgrade it")
	}
	var failed error // the last transaction's
	var failedAt time.Time
	for range subscriber.MostTries {
		r, err := h.recall(ctx, p, asked.To)
		var result Reverted
		if err == nil {
			version := r.version()
			switch asked.Seen = cmp.Or(asked.Seen, version); {
			case asked.Seen != version:
				return result, errChanged
			case failed != nil && r.changed.Equal(failedAt) && client.IsRefusal(failed, ldapwire.AssertionFailed):
				return result, client.Refuse("%v; a revert needs the right to read all of the subscriber", failed)
			case failed != nil && r.changed.Equal(failedAt):
				return result, cmp.Or(r.explain(ctx), failed)
			}
			if result, err = r.restore(ctx, p, asked.DryRun); !subscriber.MayBeOvertaken(err) {
				result.Version = version
				return result, err
			}
			failed, failedAt = err, r.changed
		} else if !errors.Is(err, errOvertaken) {
			return result, err
		}
		if p, err = h.pastOf(ctx, p.Lives[0].UUID, ""); err != nil {
			return result, err
		}
	}
	return Reverted{}, client.Refuse("others keep changing this subscriber, so nothing was changed: try again")
}

// explain returns what now stands in the way of a revert, such as an identity that has just been taken.
func (r *rewinding) explain(ctx context.Context) error {
	_, err := r.PlanRestoration(ctx, r.now, r.then)
	return err
}

// recall works out what the subscriber is to become, and refuses a moment that the history cannot give whole.
func (h *History) recall(ctx context.Context, p Past, to Moment) (*rewinding, error) {
	r, err := h.rewind(ctx, p.Lives, to, &cards{plan: h.Plan, own: readings{}})
	if err == nil {
		err = h.readStart(ctx) // afterwards, since the history is trimmed all the time
	}
	switch {
	case err != nil:
		return nil, err
	case to.Time.After(time.Now()) && to.Time.After(r.changed) && r.exact.Commit == 0:
		return nil, client.Refuse("%s is in the future", FormatTime(to.Time))
	case to.last().Before(h.Start):
		return nil, client.Refuse("the history starts at %s: give a later time", FormatTime(h.Start))
	case r.then == nil && !r.deleted.IsZero():
		return nil, client.Refuse("the subscriber did not exist then, and a revert never deletes one; `--before %s` is just before it was deleted", FormatTime(r.deleted))
	case r.then == nil && !r.created.IsZero():
		return nil, client.Refuse("the subscriber did not exist before %s, and a revert never deletes one", FormatTime(r.created))
	case r.then == nil:
		return nil, client.Refuse("the subscriber did not exist then, or the caller could not see it")
	case r.withheld != "":
		return nil, client.Refuse("%s was not encrypted then, so the history withholds it: give a later time", r.withheld)
	}
	if err := r.checkRecorded(ctx); err != nil {
		return nil, err
	}
	return r, r.raiseCounters(ctx, p)
}

// checkRecorded refuses a subscriber that has been written since the moment, and has no change
// at all. The core lists none for a root that it does not take for a subscriber's.
func (r *rewinding) checkRecorded(ctx context.Context) error {
	if !r.changed.IsZero() || r.now == nil {
		return nil
	}
	since := ldapwire.GreaterOrEqual{Type: "modifyTimestamp", Value: generalized(r.to.Time.Truncate(time.Second))}
	found, err := r.Session.Search(ctx, &ldapwire.SearchRequest{BaseDN: r.now.DN(), Scope: ldapwire.ScopeWholeSubtree, Filter: since, Attributes: []string{"1.1"}})
	if err == nil && len(found[0]) > 0 {
		err = client.Refuse("%q has been written since, and the history shows no change of the subscriber: is the class of its root in udr.subscriber_classes?", found[0][0].DN)
	}
	return err
}

// version is a digest, and leaves out clear keys so that it tells nothing of them.
func (r *rewinding) version() string {
	var lines []string
	if r.now != nil {
		rule := r.Rule()
		rule.KeepEncrypted = true
		for _, e := range rule.All(slices.Concat(r.now.Entries, r.now.Aliases)) {
			for _, name := range e.Order {
				if !r.Plan.IsCounter(e.DN, name) {
					lines = append(lines, fmt.Sprintf("%q %s %q", e.DN, name, slices.Sorted(slices.Values(slices.Concat(e.Attributes[name], e.Base64[name])))))
				}
			}
		}
	}
	slices.Sort(lines)
	return fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(lines, "\n"))))
}

func (r *rewinding) restore(ctx context.Context, p Past, dryRun bool) (Reverted, error) {
	result := Reverted{DN: r.then.DN(), To: FormatTime(r.to.last()), Notes: []string{}}
	for renewed := false; ; renewed = true {
		restoration, err := r.PlanRestoration(ctx, r.now, r.then)
		if err != nil {
			return result, err
		}
		result.Changes = r.showChanges(restoration.Changes)
		older := strings.Join(r.olderKeys(restoration.Changes), " and ")
		if dryRun {
			if older != "" {
				result.Notes = append(result.Notes, fmt.Sprintf("values under the key %s will be encrypted again under %s, which may need the older key", older, r.Session.Key))
			}
			return result, nil
		}
		switch err = restoration.Commit(ctx, revertID(r.to.last(), p.Lives[0])); {
		case errors.Is(err, client.ErrUnknown):
			return result, fmt.Errorf("%w; the subscriber's history shows whether the revert was made", err)
		case !lacksKey(err):
			return result, err
		case renewed || !r.useRenewals():
			return result, client.Refuse("a value of that time cannot be decrypted, so nothing was changed: put the key %s back in the gateway's key file, above the last line (%v)", cmp.Or(older, r.Session.Key), err)
		}
		result.Notes = append(result.Notes, fmt.Sprintf("the gateway lacks the key %s, so its values were taken as `udgate keys rotate` encrypted them again", older))
	}
}
