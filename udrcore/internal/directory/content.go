package directory

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Content is what a search that follows changes is about: the entries that it matches,
// as far as its caller may both read and subscribe to them (RFC 4533 §3.2). Of the
// derived attributes it has only entryDN, and that only for its filter, since the others
// can change while their entry does not. It is for one goroutine.
type Content struct {
	search
	named schema.DN
	base  Base
	// reader is the caller with its own rules, by which an alias in the base is followed.
	reader *frontend.Identity
}

// Base is where a content lies.
type Base struct {
	// Key is the one that the search's base leads to.
	Key string
	// Readable means that there is an entry, and that the caller may read it.
	Readable bool
}

// ErrNoContent means that a search's base lies outside the suffix, where nothing changes.
var ErrNoContent = errors.New("only the entries of the suffix can be followed")

// NewContent checks a search. Call [Content.Locate] next.
func (d *Directory) NewContent(ctx context.Context, caller *frontend.Identity, request ldapwire.SearchRequest) (*Content, error) {
	request.DerefAliases &^= ldapwire.DerefInSearching
	c := &Content{search: search{Search: Search{SearchRequest: &request}, reading: &reading{Directory: d, ctx: ctx}}}
	var err error
	switch c.named, err = c.prepare(d); {
	case err != nil:
		return nil, err
	case !d.Suffix.Contains(c.named):
		return nil, ErrNoContent
	case caller == nil:
		return nil, ErrBindFirst
	case c.filter.Mentions(d.Schema.Attribute("hasSubordinates")):
		return nil, result.Errorf(ldapwire.UnwillingToPerform, "a search that follows changes cannot test hasSubordinates")
	}
	c.derived = derived{entryDN: c.filter.Mentions(d.Schema.Attribute("entryDN"))}
	return c, c.ActFor(caller)
}

// ActFor applies the rules of caller from now on.
func (c *Content) ActFor(caller *frontend.Identity) error {
	subscriber := *caller
	subscriber.View = caller.View.Subscribed()
	c.reader, c.caller = caller, &subscriber
	if key := c.base.Key; key != "" && !caller.View.Covers(access.Subscribe, key) && !caller.View.LeadsTo(access.Subscribe, key) {
		return denied("subscribe to this part of the directory")
	}
	return nil
}

// View returns the rules that the content is cut by.
func (c *Content) View() *access.View { return c.caller.View }

// Locate finds the base in r. A later call says where it leads by then, and moves nothing.
func (c *Content) Locate(r store.Reader) (Base, error) {
	finder := search{Search: c.Search, reading: &reading{Directory: c.Directory, ctx: c.ctx, from: r, caller: c.reader}}
	entry, dn, err := finder.findBase(c.named)
	if err != nil {
		return Base{}, err
	}
	base := Base{Key: dn.Key()}
	if entry != nil {
		base.Key = entry.Key
	}
	if base.Readable, err = finder.may(access.Read, entry); c.base.Key != "" || err != nil {
		return base, err
	}
	c.base = base
	return base, c.ActFor(c.reader)
}

// CheckBase gives the noSuchObject that a search would get for a base that its caller cannot
// read. That is no error if the caller's rules name the base, or may pick entries below it.
func (c *Content) CheckBase(r store.Reader) error {
	c.from = r
	if c.base.Readable || c.Scope != ldapwire.ScopeBaseObject && (c.View().LeadsTo(access.Read, c.base.Key) || c.View().NeedsSubscriber()) {
		return nil
	}
	return c.noSuchObject(c.base.Key, "the base entry")
}

// Readable returns what the caller may see of e, wherever that lies, or nil. root is the
// root entry of e's subscriber at that time. Either may be nil.
func (c *Content) Readable(e, root *store.Entry) *filter.Subject {
	if e == nil || e.Key == "" {
		return nil
	}
	if e.Subscriber == e.Key {
		root = nil
	}
	g := c.View().Grant(access.Read, e, root)
	if !g.Any() {
		return nil
	}
	shown := &filter.Subject{DN: e.DN, Attributes: e.Attributes}
	if c.derived.entryDN {
		shown.Attributes = append(slices.Clip(e.Attributes), attribute("entryDN", e.DN))
	}
	if !g.Whole() {
		c.withhold(shown, g)
	}
	return shown
}

// Covers reports whether the entry with that key lies in the scope.
func (c *Content) Covers(key string) bool {
	switch c.Scope {
	case ldapwire.ScopeBaseObject:
		return key == c.base.Key
	case ldapwire.ScopeSingleLevel:
		return key != "" && schema.ParentKey(key) == c.base.Key
	}
	return strings.HasPrefix(key, c.base.Key)
}

// Find is [Content.Readable] for an entry in the scope that matches the filter, and nil for any other.
func (c *Content) Find(e, root *store.Entry) *filter.Subject {
	if e == nil || !c.Covers(e.Key) {
		return nil
	}
	if shown := c.Readable(e, root); shown != nil && c.filter.Matches(shown) {
		return shown
	}
	return nil
}

// FindIn is [Content.Find] for an entry of r.
func (c *Content) FindIn(r store.Reader, e *store.Entry) (_ *filter.Subject, err error) {
	var root *store.Entry
	if c.View().NeedsSubscriber() && e.Subscriber != "" {
		root, err = r.Get(e.Subscriber)
	}
	if err != nil {
		return nil, err
	}
	return c.Find(e, root), nil
}

// Select returns the attributes that the search asks for.
func (c *Content) Select(shown *filter.Subject) *ldapwire.SearchResultEntry {
	entry := c.selection.of(shown)
	if c.derived.entryDN {
		entry.Attributes = slices.DeleteFunc(entry.Attributes, func(a ldapwire.Attribute) bool { return a.Type == "entryDN" })
	}
	return entry
}

// A Scan goes through the entries that may be in a content, on any number of snapshots.
type Scan struct {
	content *Content
	walk    *walk
}

// Scan returns one that starts at the base.
func (c *Content) Scan() *Scan { return &Scan{content: c} }

// Continue offers visit the next entries of r, until it refuses one, which then comes
// first next time. It reports whether any are left.
func (s *Scan) Continue(r store.Reader, visit func(*store.Entry) (bool, error)) (more bool, err error) {
	c := s.content
	if c.from = r; s.walk == nil {
		base, err := r.Get(c.base.Key)
		if base == nil {
			return false, err
		}
		c.cursor = &Cursor{}
		if err := c.plan(base); err != nil {
			return false, err
		}
		s.walk = &c.cursor.walk
	}
	err = c.each(s.walk, func(e *store.Entry) error {
		taken, err := visit(e)
		if !taken && err == nil {
			return errPageFull
		}
		return err
	})
	if errors.Is(err, errPageFull) {
		return true, nil
	}
	return false, err
}

// Basis returns all besides the entries and the request that a content depends on: the
// caller's rules, this core's schema, and the store's subscriber classes.
func (c *Content) Basis(r store.Reader) ([]any, error) {
	classes, err := r.Meta(classesRecord)
	return []any{c.base.Key, c.View().Rules(), c.Schema.Definitions(), classes}, err
}
