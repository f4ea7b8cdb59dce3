package directory

import (
	"iter"
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// errIndexGone ends a paged search whose index another process has dropped.
var errIndexGone = result.Errorf(ldapwire.UnwillingToPerform, "the indexes have changed since the last page: start the search again")

// manyValues in an attribute make an entry worth remembering during a look-up,
// which would otherwise read it and work out all its terms once for each of them.
const manyValues = 64

// region is a part of the tree.
type region struct {
	key   string
	scope ldapwire.Scope
}

// walk is the way through the entries that a search must try, and its position.
type walk struct {
	base string
	// only is the whole of a walk over one entry, which is in hand already.
	only *store.Entry

	// regions do not overlap. The position is in the first.
	regions []region
	// viaAliases means that the regions are wider than the scope, and that
	// inScope must find out for each match whether an alias brings it in.
	viaAliases bool
	indexed    bool
	lookups    index.Plan
	step       int // of lookups
	after      store.Posting
}

// plan chooses the walk for a search of base.
func (s *search) plan(base *store.Entry) error {
	w := &s.cursor.walk
	w.base = base.Key
	if s.Scope == ldapwire.ScopeBaseObject || s.from == nil {
		if s.Scope != ldapwire.ScopeSingleLevel {
			w.only = base
		}
		return nil
	}
	w.regions = []region{{base.Key, s.Scope}}
	// A subscriber is small, and cheaper to read whole than to look up.
	if base.Subscriber == "" {
		catalog, err := s.catalogs.Read(s.from)
		if err != nil {
			return err
		}
		w.lookups, w.indexed = catalog.Plan(s.from, s.filter, base.Key)
	}
	if s.followsAliasesBelow() {
		return s.widen(w, base)
	}
	return nil
}

// each visits the entries of w from its position on. The position moves past an
// entry only once visit has accepted it, so the next page starts with the entry
// that did not fit.
func (s *search) each(w *walk, visit func(*store.Entry) error) error {
	if w.only != nil {
		return visit(w.only)
	}
	for len(w.regions) > 0 {
		eachIn := s.eachScanned
		if w.indexed && w.regions[0].scope != ldapwire.ScopeBaseObject {
			eachIn = s.eachListed
		}
		if err := eachIn(w, w.regions[0], visit); err != nil {
			return err
		}
		w.regions, w.step, w.after = w.regions[1:], 0, store.Posting{}
	}
	return nil
}

func (s *search) eachScanned(w *walk, in region, visit func(*store.Entry) error) error {
	for e, err := range s.scan(in, w.after.Key) {
		if err != nil {
			return err
		}
		if err := s.ctx.Err(); err != nil {
			return err
		}
		if err := visit(e); err != nil {
			return err
		}
		w.after.Key = e.Key
	}
	return nil
}

func (s *search) scan(in region, after string) iter.Seq2[*store.Entry, error] {
	switch in.scope {
	case ldapwire.ScopeWholeSubtree:
		return s.from.Subtree(in.key, after)
	case ldapwire.ScopeSingleLevel:
		return s.from.Children(in.key, after)
	}
	return func(yield func(*store.Entry, error) bool) {
		if e, err := s.from.Get(in.key); e != nil || err != nil {
			yield(e, err)
		}
	}
}

func (s *search) eachListed(w *walk, in region, visit func(*store.Entry) error) error {
	catalog, err := s.catalogs.Read(s.from)
	if err != nil {
		return err
	}
	if !catalog.Serves(w.lookups) {
		return errIndexGone
	}
	met := map[string]bool{}
	for ; w.step < len(w.lookups); w.step, w.after = w.step+1, (store.Posting{}) {
		q := w.lookups[w.step]
		q.Under, q.After = in.key, w.after
		for p, err := range s.from.Lookup(q) {
			if err != nil {
				return err
			}
			if err := s.ctx.Err(); err != nil {
				return err
			}
			if met[p.Key] || in.scope == ldapwire.ScopeSingleLevel && schema.ParentKey(p.Key) != in.key {
				continue
			}
			e, err := index.Follow(s.from, p)
			if err == nil && catalog.IsFirst(w.lookups, w.step, p.Value, e) {
				err = visit(e)
			}
			if err != nil {
				return err
			}
			if w.after = p; slices.ContainsFunc(e.Attributes, func(a ldapwire.Attribute) bool { return len(a.Values) > manyValues }) {
				met[p.Key] = true
			}
		}
	}
	return nil
}
