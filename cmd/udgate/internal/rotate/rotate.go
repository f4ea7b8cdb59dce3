// Package rotate has a gateway encrypt every sensitive value again, under its newest key.
//
// Each value goes to the gateway as it is stored, and is decrypted only there. The update
// deletes the old value by name, so it fails if a front end has written a new one, and
// never overwrites that. What is left to do shows in the values themselves, so a rotation
// that was stopped goes on from there.
package rotate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
)

const (
	pageSize = 500
	parallel = 8
	// mostPasses bounds the searches of the whole directory. A further one is needed while
	// renames carry old values past the search, or a front end writes with an old key.
	mostPasses = 4
)

// CorrelationID marks a rotation's updates in the history, where nothing else tells a value
// that was encrypted again from a new one.
const CorrelationID = "udgate keys rotate"

// Options say what is rotated, and how fast.
type Options struct {
	// Bases are the subtrees that are searched.
	Bases []string
	// Rate bounds the updates in a second. Zero means no bound.
	Rate float64
	// DryRun only counts.
	DryRun bool
	// Failure is told of each entry that cannot be changed.
	Failure func(string)
	// Progress is told how many values have been encrypted again.
	Progress func(int)
}

// A Summary counts values.
type Summary struct {
	// Renewed were encrypted again, or in a dry run would be. Current are under the newest
	// key, as the last pass found them.
	Renewed, Current int
	// Left are not under that key, although they were tried.
	Left int
}

type rotation struct {
	Options
	session *client.Session
	pace    *rate.Limiter

	mu sync.Mutex
	Summary
	failures  []string // of this pass
	overtaken int      // values of this pass that had changed by the time of their update
}

// Run returns an error only if it could not go on.
func Run(ctx context.Context, session *client.Session, options Options) (Summary, error) {
	switch {
	case session.Outdated:
		return Summary{}, errors.New("the gateway is too old to rotate keys: upgrade it")
	case session.Key == "":
		return Summary{}, errors.New("the gateway encrypts nothing: set gateway.sensitive")
	}
	r := &rotation{Options: options, session: session.InsistingOnKey().Correlated(CorrelationID), pace: rate.NewLimiter(rate.Inf, 1)}
	if options.Rate > 0 {
		r.pace.SetLimit(rate.Limit(options.Rate))
	}
	for pass := 1; ; pass++ {
		before := r.Renewed
		r.Current, r.Left, r.overtaken, r.failures = 0, 0, 0, nil
		err := r.pass(ctx)
		settled := r.Renewed == before && r.overtaken == 0
		if err == nil && !settled && pass == mostPasses {
			err = errors.New("values under an older key keep appearing: does a front end or another gateway still encrypt with one?")
		}
		if err != nil || settled || r.DryRun {
			for _, failure := range r.failures {
				r.Failure(failure)
			}
			return r.Summary, err
		}
	}
}

func (r *rotation) pass(ctx context.Context) error {
	var hasAny ldapwire.Or
	for _, name := range r.session.Encrypted {
		hasAny = append(hasAny, ldapwire.Present{Type: name})
	}
	for _, base := range r.Bases {
		search := &ldapwire.SearchRequest{BaseDN: base, Scope: ldapwire.ScopeWholeSubtree, Filter: hasAny, Attributes: r.session.Encrypted}
		for page, err := range r.session.Pages(ctx, search, r.pageSize()) {
			var updates errgroup.Group
			updates.SetLimit(parallel)
			for _, e := range page {
				updates.Go(func() error { return r.renew(ctx, e) })
			}
			if err = errors.Join(err, updates.Wait()); err != nil {
				return err
			}
		}
	}
	return nil
}

// pageSize lets a page take at most a few seconds, so that the search is never idle for long.
func (r *rotation) pageSize() int32 {
	if r.Rate > 0 && r.Rate < pageSize/5 {
		return int32(5*r.Rate) + 1
	}
	return pageSize
}

func (r *rotation) renew(ctx context.Context, e client.Entry) (err error) {
	modify := &ldapwire.ModifyRequest{DN: e.DN}
	old, current := 0, 0
	for _, a := range e.Attributes {
		all := len(a.Values)
		a.Values = slices.DeleteFunc(a.Values, func(value string) bool {
			id, ok := sealed.KeyID(value)
			return ok && id == r.session.Key
		})
		if current += all - len(a.Values); len(a.Values) > 0 && r.session.Encrypts(a.Type) {
			old += len(a.Values)
			modify.Changes = append(modify.Changes, ldapwire.Change{Operation: ldapwire.ChangeDelete, Attribute: a}, ldapwire.Change{Operation: ldapwire.ChangeAdd, Attribute: a})
		}
	}
	if old > 0 && !r.DryRun {
		if err = r.pace.Wait(ctx); err == nil {
			err = r.session.Update(ctx, dsml.Request{Op: modify})
		}
	}
	return r.count(old, current, err)
}

func (r *rotation) count(old, current int, err error) error {
	const mostNamed = 100
	r.mu.Lock()
	defer r.mu.Unlock()
	switch r.Current += current; {
	case err == nil:
		r.Renewed += old
		r.Progress(r.Renewed)
	case client.IsRefusal(err, ldapwire.NoSuchAttribute, ldapwire.NoSuchObject):
		r.overtaken += old
	case client.IsRefusal(err):
		if r.Left += old; len(r.failures) < mostNamed {
			r.failures = append(r.failures, err.Error())
		}
	default:
		return fmt.Errorf("%w; run the same command again to go on", err)
	}
	return nil
}
