package directory

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Search is a search request with its controls.
type Search struct {
	*ldapwire.SearchRequest
	// Assertion must be true of the base entry, unless it is nil.
	Assertion ldapwire.Filter
	Sort      []ldapext.SortKey
	// MustSort makes it an error if the entries cannot be sorted.
	MustSort bool
	// PageSize, unless 0, ends the search after that many entries.
	PageSize int
	// Resume is what the previous page of the same search left, or nil.
	Resume *Cursor
}

// Found is what a search has to say besides its entries and its error.
type Found struct {
	// Rest is nil unless the search stopped at the end of a page.
	Rest *Cursor
	// SortCode says why the entries are not sorted; SortAttribute, by which key.
	SortCode      ldapwire.ResultCode
	SortAttribute string
}

// Cursor is how far a search has come. It holds nothing of the store, so each
// page reads the state of its own moment.
type Cursor struct {
	walk
	history       historyPosition
	sent          int
	sortCode      ldapwire.ResultCode
	sortAttribute string
}

// Held returns the number of keys that the cursor keeps in memory, which is large
// only for a sorted search.
func (c *Cursor) Held() int { return len(c.regions) }

// search is one run of a Search: all of it, or one page.
type search struct {
	*reading
	Search
	cursor    *Cursor
	filter    *filter.Filter
	selection selection
	derived   derived
	sortKeys  []sortKey
}

// errPageFull stops a search that has found the first entry of its next page.
var errPageFull = errors.New("the page is full")

// Search gives send each entry that matches (RFC 4511 §4.5), all from one
// snapshot. caller may be nil, and then sees only the root DSE.
func (d *Directory) Search(ctx context.Context, caller *frontend.Identity, request Search, send func(*ldapwire.SearchResultEntry) error) (Found, error) {
	s := &search{Search: request, cursor: request.Resume}
	base, err := s.prepare(d)
	if err == nil {
		if request.TimeLimit > 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, time.Duration(request.TimeLimit)*time.Second)
			defer cancel()
		}
		err = s.read(ctx, d, caller, base, send)
	}
	found := Found{SortCode: s.cursor.sortCode, SortAttribute: s.cursor.sortAttribute}
	if errors.Is(err, errPageFull) {
		found.Rest, err = s.cursor, nil
	}
	return found, err
}

// read runs the search on a snapshot. The entry of a base search is sent once the
// snapshot is given up, so that a slow client holds nothing of the store.
func (s *search) read(ctx context.Context, d *Directory, caller *frontend.Identity, base schema.DN, send func(*ldapwire.SearchResultEntry) error) error {
	var only *ldapwire.SearchResultEntry
	brief, start := s.Scope == ldapwire.ScopeBaseObject && s.Resume == nil && !d.isHistory(base), *s.cursor
	if brief {
		ctx = store.Brief(ctx)
	}
	err := d.read(ctx, caller, base, func(r *reading) error {
		if s.reading = r; brief {
			*s.cursor, only = start, nil
		}
		return s.run(base, func(e *ldapwire.SearchResultEntry) error {
			if s.Scope != ldapwire.ScopeBaseObject {
				return send(e)
			}
			only = e
			return nil
		})
	})
	if err == nil && only != nil {
		return send(only)
	}
	return err
}

// prepare does all that needs no store, and returns the base.
func (s *search) prepare(d *Directory) (schema.DN, error) {
	if s.cursor == nil {
		s.cursor = &Cursor{}
	}
	switch {
	case s.Scope < ldapwire.ScopeBaseObject || s.Scope > ldapwire.ScopeWholeSubtree:
		return schema.DN{}, result.Errorf(ldapwire.ProtocolError, "the scope must be 0, 1 or 2")
	case s.DerefAliases < ldapwire.DerefNever || s.DerefAliases > ldapwire.DerefAlways:
		return schema.DN{}, result.Errorf(ldapwire.ProtocolError, "derefAliases must be 0, 1, 2 or 3")
	case s.SizeLimit < 0 || s.TimeLimit < 0:
		return schema.DN{}, result.Errorf(ldapwire.ProtocolError, "a size or time limit cannot be negative")
	}
	if err := s.resolveSortKeys(d.Schema); err != nil {
		return schema.DN{}, err
	}
	s.filter = filter.Compile(d.Schema, s.Filter)
	s.selection = d.selection(s.Attributes, s.TypesOnly)
	s.derived = d.derivedFor(func(t *schema.AttributeType) bool {
		return s.filter.Mentions(t) || s.selection.includesType(t) ||
			slices.ContainsFunc(s.sortKeys, func(k sortKey) bool { return k.attribute.Type == t })
	})
	return d.parseStoredDN(s.BaseDN)
}

func (s *search) run(dn schema.DN, send func(*ldapwire.SearchResultEntry) error) error {
	if s.isHistory(dn) {
		return s.searchHistory(dn, send)
	}
	if s.Resume != nil {
		return s.sendPage(send)
	}
	s.expect(dn)
	base, dn, err := s.findBase(dn)
	if err != nil {
		return err
	}
	readable, err := s.may(access.Read, base)
	if err != nil {
		return err
	}
	// A base that the caller may not read still serves for what lies below it.
	// It shows only if the caller's own rules name it, or something is found.
	view, below := s.caller.View, base != nil && s.Scope != ldapwire.ScopeBaseObject
	known := readable || below && view.LeadsTo(access.Read, base.Key)
	tentative := below && s.Assertion == nil && view.Covers(access.Read, base.Key)
	if !known && !tentative || below && dn.IsRoot() {
		return s.noSuchObject(dn.Key(), "the base entry")
	}
	if err := s.assert(s.Assertion, base); err != nil {
		return err
	}
	if err := s.plan(base); err != nil {
		return err
	}
	if err := s.sort(); err != nil {
		return err
	}
	if err := s.sendPage(send); err != nil || known || s.cursor.sent > 0 {
		return err
	}
	return s.noSuchObject(dn.Key(), "the base entry")
}

func (s *search) sendPage(send func(*ldapwire.SearchResultEntry) error) error {
	page := s.page(send)
	return s.eachMatch(&s.cursor.walk, func(_ *store.Entry, shown *filter.Subject) error { return page(shown) })
}

// page returns what sends a match, unless the page is full or the size limit is reached.
func (s *search) page(send func(*ldapwire.SearchResultEntry) error) func(*filter.Subject) error {
	first := s.cursor.sent
	return func(shown *filter.Subject) error {
		switch sent := s.cursor.sent; {
		case s.SizeLimit > 0 && sent >= int(s.SizeLimit):
			return result.Errorf(ldapwire.SizeLimitExceeded, "more entries match than the size limit of %d", s.SizeLimit)
		case s.PageSize > 0 && sent-first == s.PageSize:
			return errPageFull
		}
		s.cursor.sent++
		return send(s.selection.of(shown))
	}
}

// eachMatch visits the entries of the walk that belong in the result.
func (s *search) eachMatch(w *walk, visit func(*store.Entry, *filter.Subject) error) error {
	var shown filter.Subject
	return s.each(w, func(e *store.Entry) (err error) {
		if s.followsAliasesBelow() && e.Key != w.base && index.IsAlias(s.Schema, e) {
			return nil // its target stands in for it
		}
		var wanted bool
		if shown, wanted, err = s.show(e, s.derived); !wanted || !s.filter.Matches(&shown) {
			return err
		}
		if wanted, err = s.inScope(w, e); !wanted {
			return err
		}
		return visit(e, &shown)
	})
}
