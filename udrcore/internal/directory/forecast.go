package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A Forecast is what a start would do to a store, in lines for an operator.
type Forecast struct {
	// Effects each start with "build", "drop", "keep" or "strand".
	Effects []string
	// Refusals are the reasons why the start would fail.
	Refusals []string
}

// Effect adds one, unless it has been said.
func (f *Forecast) Effect(format string, args ...any) {
	if line := fmt.Sprintf(format, args...); !slices.Contains(f.Effects, line) {
		f.Effects = append(f.Effects, line)
	}
}

// Forecast says what [Directory.Reconcile] would do to the state that r shows. It
// reads every entry only if there is something to count.
func (d *Directory) Forecast(ctx context.Context, r store.Reader, prune bool) (*Forecast, error) {
	f := &Forecast{}
	if store.IsOutdated(r) {
		f.Effect("migrate the store to a newer format, which an older udgate cannot serve")
	}
	var a *adoption
	_, err := d.checkSuffix(r)
	if err == nil {
		a, err = d.propose(r, prune, nil)
	}
	if errors.Is(err, store.ErrUnavailable) || errors.Is(err, store.ErrBusy) {
		return nil, err
	}
	if err != nil {
		f.Refusals = append(f.Refusals, err.Error())
		return f, nil
	}
	view := func(_ context.Context, fn func(store.Reader) error) error { return fn(r) }
	found := &findings{}
	if a.needsSurvey() || a.change.Narrowed || len(a.change.To.Lacking) > 0 || !a.classes.settled {
		if found, err = d.survey(ctx, view, a.change); err != nil {
			return nil, err
		}
		if a, err = d.propose(r, prune, found); err != nil {
			return nil, err
		}
	}
	if found.misnamed != nil {
		f.Refusals = append(f.Refusals, fmt.Sprintf("%v (%s in all)", found.misnamed, counted(found.misnamedCount, "name", "names")))
	}
	f.addModel(a, found)
	a.retention.forecast(f, a.whyKept())
	return f, f.addIndexes(ctx, r, a)
}

func (f *Forecast) addModel(a *adoption, found *findings) {
	if !a.classes.settled {
		f.Effect("build the subscriber of each of %s, since the subscriber classes change", counted(found.entries, "entry", "entries"))
	}
	for _, class := range a.keptClasses {
		f.Effect("keep the subscriber class %s, %s", class, a.whyKept())
	}
	kept, dropped := a.encryptedRules()
	for _, name := range kept {
		f.Effect("keep the rule that %s is encrypted, %s", name, a.whyKept())
	}
	for _, name := range dropped {
		f.Effect("drop the rule that %s is encrypted", name)
	}
	for _, name := range a.forgotten() {
		f.Effect("drop the definition of the %s, which no entry has", name)
	}
	for _, name := range a.change.To.Lacking {
		if found.unknown[name] > 0 {
			f.Effect("strand the %s, which the schema lacks, in %s", name, counted(found.unknown[name], "entry", "entries"))
		} else {
			f.Effect("keep the definition of the %s, which no entry has, %s", name, a.whyKept())
		}
	}
	for _, name := range slices.Sorted(maps.Keys(found.disallowed)) {
		f.Effect("strand the %s in %s whose classes do not allow it", name, counted(found.disallowed[name], "entry", "entries"))
	}
}

func (f *Forecast) addIndexes(ctx context.Context, r store.Reader, a *adoption) error {
	for _, x := range a.revision.Kept {
		f.Effect("keep %s, %s", x, a.whyKept())
	}
	for _, x := range a.revision.Dropped {
		if a.revision.Remains(x) {
			f.Effect("drop the rule that %s is unique, and keep its index", x.Attribute)
			continue
		}
		size, err := x.Size(r)
		if err != nil {
			return err
		}
		f.Effect("drop %s, which lists %s", x, counted(size, "value", "values"))
	}
	for _, x := range a.revision.Unbuilt() {
		var duplicates int64
		var first string
		entries, err := index.Census(ctx, r, a.change.To, x, func(holder, rival string) {
			duplicates, first = duplicates+1, cmp.Or(first, fmt.Sprintf("%q and %q", holder, rival))
		})
		if err != nil {
			return err
		}
		f.Effect("build %s, for %s", x, counted(entries, "entry", "entries"))
		if duplicates > 0 {
			f.Refusals = append(f.Refusals, fmt.Sprintf("%s cannot be unique: it has %s, the first in %s; `udgate verify` lists them",
				x.Attribute, counted(duplicates, "duplicate", "duplicates"), first))
		}
	}
	return nil
}

func counted(n int64, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}
