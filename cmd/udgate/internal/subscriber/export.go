package subscriber

import (
	"context"
	"encoding/csv"
	"errors"
	"io"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/scratch"
	"github.com/udgate/udgate/cmd/udgate/internal/simfile"
	"github.com/udgate/udgate/ldapwire"
)

// Exported counts what an export has written.
type Exported struct {
	Subscribers int
	// Withheld is the number of keys that were left out, since they are in the clear.
	Withheld int
}

// Export writes the subscribers that meet the conditions as CSV, with a column for each
// field. progress is told how many have been written.
func (d *Directory) Export(ctx context.Context, out io.Writer, conditions []plan.Condition, progress func(int)) (count Exported, err error) {
	rows := csv.NewWriter(out)
	if err := rows.Write(fieldNames(d.Plan)); err != nil {
		return count, err
	}
	err = d.each(ctx, conditions, func(s *Subscriber) error {
		row := make([]string, len(d.Plan.Fields))
		for i, f := range d.Plan.Fields {
			if slices.ContainsFunc(s.Values[f], func(value string) bool { return f.Key && d.Plan.IsClearKey(f.Attribute, value) }) {
				count.Withheld++
			} else {
				row[i] = simfile.Defuse(f.Format(s.Values[f]))
			}
			if row[i] == "" && f.Default != nil {
				row[i] = plan.None
			}
		}
		count.Subscribers++
		progress(count.Subscribers)
		return rows.Write(row)
	})
	rows.Flush()
	return count, errors.Join(err, rows.Error())
}

// each visits subscribers, without their aliases. It searches for the first condition, and
// tests the others on what that finds.
func (d *Directory) each(ctx context.Context, conditions []plan.Condition, visit func(*Subscriber) error) (err error) {
	const pageSize = 200
	root := d.Plan.Entries[0]
	if len(conditions) == 0 {
		conditions = []plan.Condition{{Shape: root, Filter: ldapwire.And{client.Everything}}}
	}
	search := &ldapwire.SearchRequest{BaseDN: d.Plan.Base(), Scope: ldapwire.ScopeWholeSubtree, Filter: conditions[0].Filter, Attributes: []string{"1.1"}}
	if conditions[0].Shape == root && root.Depth() == dn.Depth(search.BaseDN)+1 {
		search.Scope = ldapwire.ScopeSingleLevel
	}
	isNew := func(string) (bool, error) { return true, nil }
	if conditions[0].Shape.Repeats() {
		seen, openErr := scratch.New()
		if openErr != nil {
			return openErr
		}
		defer func() { err = errors.Join(err, seen.Close()) }()
		isNew = seen.Add
	}
	for page, err := range d.Session.Pages(ctx, search, pageSize) {
		var roots []string
		for i := 0; i < len(page) && err == nil; i++ {
			wanted := conditions[0].Shape.Matches(page[i].DN)
			if wanted {
				wanted, err = isNew(dn.Key(d.Plan.RootOf(page[i].DN)))
			}
			if wanted {
				roots = append(roots, d.Plan.RootOf(page[i].DN))
			}
		}
		if err == nil {
			err = d.visitPassing(ctx, roots, conditions[1:], visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *Directory) visitPassing(ctx context.Context, roots []string, conditions []plan.Condition, visit func(*Subscriber) error) error {
	subscribers, err := d.ReadEntries(ctx, roots...)
	if err == nil {
		subscribers, err = d.Passing(ctx, subscribers, conditions)
	}
	for i := 0; i < len(subscribers) && err == nil; i++ {
		err = visit(subscribers[i])
	}
	return err
}
