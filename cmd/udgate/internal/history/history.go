package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

const pageSize = 200

// ErrNotKept means that the server has no history.
var ErrNotKept = errors.New("the server keeps no history")

// A History is that of a directory's subscribers.
type History struct {
	*subscriber.Directory
	// Start is the time from which no change is missing, as it was last read.
	Start time.Time
}

// Open fails with ErrNotKept unless the server has a history.
func Open(ctx context.Context, d *subscriber.Directory) (*History, error) {
	h := &History{Directory: d}
	return h, h.readStart(ctx)
}

func (h *History) readStart(ctx context.Context) error {
	found, _, err := h.Session.SearchSome(ctx, &ldapwire.SearchRequest{BaseDN: historyentry.DN, Filter: client.Everything, Attributes: []string{historyentry.AttrStart}})
	switch {
	case client.IsRefusal(err, ldapwire.InsufficientAccessRights):
		return client.Refuse("the caller may not read the history: %v", err)
	case err != nil && !client.IsRefusal(err):
		return err
	case len(found) == 1:
		if h.Start, err = time.Parse(historyentry.TimeLayout, cmp.Or(ldapattr.Values(found[0].Attributes, historyentry.AttrStart)...)); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%w: it must be udgate's own core, of this release or a later one, with udr.history.keep set", ErrNotKept)
}

func equals(attribute, value string) ldapwire.Filter {
	return ldapwire.EqualityMatch{Type: attribute, Value: value}
}

func changesWhere(filters ...ldapwire.Filter) *ldapwire.SearchRequest {
	return &ldapwire.SearchRequest{BaseDN: historyentry.DN, Scope: ldapwire.ScopeSingleLevel, Filter: ldapwire.And(filters)}
}

func of(uuid string) ldapwire.Filter { return equals(historyentry.AttrSubscriber, uuid) }

func generalized(t time.Time) string { return t.UTC().Format(historyentry.TimeLayout) }

// changes yields those that pass all the filters, the newest first, and holds one page of them.
func (h *History) changes(ctx context.Context, filters ...ldapwire.Filter) iter.Seq2[historyentry.Change, error] {
	return h.search(ctx, changesWhere(filters...))
}

// headings is changes for a caller that needs only the time and the subscriber of each.
func (h *History) headings(ctx context.Context, filters ...ldapwire.Filter) iter.Seq2[historyentry.Change, error] {
	search := changesWhere(filters...)
	search.Attributes = []string{historyentry.AttrID, historyentry.AttrTime, historyentry.AttrSubscriber}
	return h.search(ctx, search)
}

func (h *History) search(ctx context.Context, search *ldapwire.SearchRequest) iter.Seq2[historyentry.Change, error] {
	return func(yield func(historyentry.Change, error) bool) {
		for page, err := range h.Session.Pages(ctx, search, pageSize) {
			if err != nil {
				yield(historyentry.Change{}, err)
				return
			}
			for _, e := range page {
				if c, err := historyentry.Parse(e.Attributes); !yield(c, err) || err != nil {
					return
				}
			}
		}
	}
}

// newest returns the first of the changes that pass all the filters, or the zero Change.
func (h *History) newest(ctx context.Context, filters ...ldapwire.Filter) (historyentry.Change, error) {
	search := changesWhere(filters...)
	search.SizeLimit = 1
	found, _, err := h.Session.SearchSome(ctx, search)
	if err != nil || len(found) == 0 {
		return historyentry.Change{}, err
	}
	return historyentry.Parse(found[0].Attributes)
}

// A commit is the changes of one transaction to one subscriber. It has at least one.
type commit []historyentry.Change

// commits is changes, in their transactions.
func (h *History) commits(ctx context.Context, filters ...ldapwire.Filter) iter.Seq2[commit, error] {
	return func(yield func(commit, error) bool) {
		var open commit
		for c, err := range h.changes(ctx, filters...) {
			if err != nil {
				yield(nil, err)
				return
			}
			if open != nil && open[0].Commit != c.Commit {
				if !yield(open, nil) {
					return
				}
				open = nil
			}
			open = append(open, c)
		}
		if open != nil {
			yield(open, nil)
		}
	}
}

// onlyCounts reports whether a commit has changed nothing but counters.
func (h *History) onlyCounts(changes commit) bool {
	return !slices.ContainsFunc(changes, func(c historyentry.Change) bool {
		isOther := func(attribute string) bool { return !h.Plan.IsCounter(c.DN, attribute) }
		return c.Operation != historyentry.Modify || c.Withheld != nil || slices.ContainsFunc(subscriber.Names(c.Before, c.After), isOther)
	})
}

// A Query chooses among a subscriber's commits. Its zero value takes them all.
type Query struct {
	// Since and Until are included.
	Since, Until time.Time
	// NoCounters leaves out the commits that change only counters.
	NoCounters bool
}

// Commits yields those of all a subscriber's lives, the newest first.
func (h *History) Commits(ctx context.Context, p Past, q Query) iter.Seq2[Commit, error] {
	var filters []ldapwire.Filter
	if !q.Since.IsZero() {
		filters = append(filters, ldapwire.GreaterOrEqual{Type: historyentry.AttrTime, Value: generalized(q.Since)})
	}
	if !q.Until.IsZero() {
		filters = append(filters, ldapwire.LessOrEqual{Type: historyentry.AttrTime, Value: generalized(q.Until)})
	}
	return func(yield func(Commit, error) bool) {
		for _, life := range p.Lives {
			for changes, err := range h.commits(ctx, append(slices.Clip(filters), of(life.UUID))...) {
				if err != nil {
					yield(Commit{}, err)
					return
				}
				if (!q.NoCounters || !h.onlyCounts(changes)) && !yield(h.showCommit(changes), nil) {
					return
				}
			}
		}
	}
}
