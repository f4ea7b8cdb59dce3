package directory

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/peer"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// findings are what one reading of every entry shows about a change of the model.
type findings struct {
	entries int64
	// unknown counts the entries that have each name which this core's schema lacks,
	// and disallowed those that have an attribute which their classes do not allow.
	unknown, disallowed map[model.Name]int64
	// misnamed, unless it is nil, is about the first of those that could no longer be found.
	misnamed      error
	misnamedCount int64
}

// A viewer is [store.Store.View], or gives the same snapshot each time.
type viewer func(context.Context, func(store.Reader) error) error

// eachEntry visits them all. It takes a new view now and then, so that it holds no
// snapshot for long.
func eachEntry(ctx context.Context, view viewer, visit func(*store.Entry)) error {
	const perView = 10_000
	for after, more := "", true; more; {
		err := view(ctx, func(r store.Reader) error {
			done := 0
			for e, err := range r.Subtree("", after) {
				if err := cmp.Or(err, ctx.Err()); err != nil {
					return err
				}
				visit(e)
				after, done = e.Key, done+1
				if done == perView {
					return nil
				}
			}
			more = false
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *Directory) survey(ctx context.Context, view viewer, change model.Change) (*findings, error) {
	f := &findings{unknown: map[model.Name]int64{}, disallowed: map[model.Name]int64{}}
	err := eachEntry(ctx, view, func(e *store.Entry) {
		f.entries++
		for _, name := range model.Unknown(d.Schema, e) {
			f.unknown[name]++
		}
		for _, a := range e.Attributes {
			if t := d.typeOf(a); t != nil && !t.Operational && !d.Schema.Allows(e.Values("objectClass"), t) && d.Schema.KnowsClasses(e.Attributes) {
				f.disallowed[model.Attribute(a.Type)]++
			}
		}
		if change.Rekeyed {
			f.note(checkNames(change, e))
		}
	})
	if err == nil && change.Rekeyed {
		err = view(ctx, func(r store.Reader) error { return f.checkSubscriptions(r, change.To.Schema) })
	}
	return f, err
}

func (f *findings) note(misnamed error) {
	if misnamed != nil {
		f.misnamed, f.misnamedCount = cmp.Or(f.misnamed, misnamed), f.misnamedCount+1
	}
}

const misnamedRemedy = "restore the definition, or export with it and import into a new store"

// checkNames refuses a schema that would give a stored entry another key, or a
// stored attribute another name, since neither could then be found.
func checkNames(change model.Change, e *store.Entry) error {
	s := change.To.Schema
	for _, a := range e.Attributes {
		name, _, _ := strings.Cut(a.Type, ";")
		if t := s.Attribute(name); t != nil && t.Name != name {
			return fmt.Errorf("the schema has changed the first name of %s, which %q has, to %s: %s", name, e.DN, t.Name, misnamedRemedy)
		}
	}
	if dn, err := s.ParseDN(e.DN); err == nil && dn.Key() != e.Key {
		return fmt.Errorf("the schema has changed the equality rule of an attribute in the name %q: %s", e.DN, misnamedRemedy)
	}
	if was, isAlias := index.AliasTarget(change.From.Schema, e); isAlias {
		if now, _ := index.AliasTarget(s, e); now.Key() != was.Key() {
			return fmt.Errorf("the schema has changed the equality rule of an attribute in the name that %q points to: %s", e.DN, misnamedRemedy)
		}
	}
	return nil
}

func (f *findings) checkSubscriptions(r store.Reader, s *schema.Schema) error {
	for stored, err := range r.Subscriptions("") {
		if err != nil {
			return err
		}
		sub, err := subscription.Decode(stored)
		if err != nil {
			continue // which is for verify to report
		}
		if dn, err := s.ParseDN(sub.Named.DN); err == nil && dn.Key() != sub.Named.Key {
			f.note(fmt.Errorf("the schema has changed the equality rule of an attribute in %q, which %s subscribes to: end that subscription first", sub.Named.DN, sub.Owner))
		}
	}
	return nil
}

// ReportStranded logs how many entries have what this core's schema does not define
// or allow. It reads them all, unless the schema is merely older than a running core's.
func (d *Directory) ReportStranded(ctx context.Context, log *zap.Logger) error {
	var stored *model.Model
	var peers []*peer.Core
	err := d.Store.View(ctx, func(r store.Reader) (err error) {
		if stored, err = d.Model(r); err == nil {
			peers, err = peer.Running(r)
		}
		return err
	})
	if err != nil {
		return err
	}
	if len(stored.Lacking) > 0 && slices.ContainsFunc(peers, func(p *peer.Core) bool { return p.Knows(stored.Lacking...) }) {
		log.Warn("this core's schema lacks definitions that a running core has; it leaves them to that one", zap.Any("names", stored.Lacking))
		return nil
	}
	found, err := d.survey(ctx, d.Store.View, model.Change{})
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(found.unknown)) {
		log.Warn("entries have what the schema does not define: they can be read, modified and cleaned of it", zap.String("name", string(name)), zap.Int64("entries", found.unknown[name]))
	}
	for _, name := range slices.Sorted(maps.Keys(found.disallowed)) {
		log.Warn("entries have what their classes do not allow: they can be read, modified and cleaned of it", zap.String("name", string(name)), zap.Int64("entries", found.disallowed[name]))
	}
	if unused := slices.DeleteFunc(slices.Clone(stored.Lacking), func(n model.Name) bool { return found.unknown[n] > 0 }); len(unused) > 0 {
		log.Warn("keeping definitions that the schema lacks and no entry uses, until a start with --prune", zap.Any("names", unused))
	}
	return nil
}
