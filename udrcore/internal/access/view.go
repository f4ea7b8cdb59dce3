package access

import (
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// View is the rules of one application type. It is read-only.
type View struct {
	rules    []*rule
	filtered bool
	source   []Rule
	// subscribed means that reading takes the right to subscribe as well.
	subscribed bool
}

// Unrestricted is the administrator's view.
var Unrestricted = &View{rules: []*rule{{rights: AnyRight}}}

// NewView checks the rules of an application type. Its errors start with the
// key at fault.
func NewView(s *schema.Schema, suffix schema.DN, rules []Rule) (*View, error) {
	v := &View{source: append([]Rule{}, rules...)}
	for i, r := range rules {
		compiled, err := r.compile(s, suffix)
		if err != nil {
			return nil, fmt.Errorf("access[%d].%w", i, err)
		}
		v.rules = append(v.rules, compiled)
		v.filtered = v.filtered || compiled.filter != nil
	}
	return v, nil
}

// Rules returns those that v was made from. They are nil only for [Unrestricted].
func (v *View) Rules() []Rule { return v.source }

// Covers reports whether a rule could give right on the entry with that key. It
// depends on no data, so its answer may be told to the client.
func (v *View) Covers(right Right, key string) bool {
	return slices.ContainsFunc(v.rules, func(r *rule) bool { return r.rights&right != 0 && strings.HasPrefix(key, r.subtree) })
}

// LeadsTo reports whether the subtree of a rule with right starts at key or
// below it.
func (v *View) LeadsTo(right Right, key string) bool {
	return slices.ContainsFunc(v.rules, func(r *rule) bool { return r.rights&right != 0 && strings.HasPrefix(r.subtree, key) })
}

// Subscribed returns a view in which only that may be read which v may subscribe to too.
func (v *View) Subscribed() *View {
	narrowed := *v
	narrowed.subscribed = true
	return &narrowed
}

// TurnsOn reports whether a rule's filter looks at the stored attribute of that name.
func (v *View) TurnsOn(name string) bool {
	return slices.ContainsFunc(v.rules, func(r *rule) bool { return r.filter != nil && r.filter.Reads(name) })
}

// NeedsSubscriber reports whether [View.Grant] looks at its last argument.
func (v *View) NeedsSubscriber() bool { return v.filtered }

// Grant returns how far the view gives right on e. subscriber is the root entry
// of the subscriber that e belongs to, or nil.
func (v *View) Grant(right Right, e, subscriber *store.Entry) Grant {
	g := v.grant(right, e, subscriber)
	if !v.subscribed || right != Read || !g.Any() {
		return g
	}
	switch also := v.grant(Subscribe, e, subscriber); {
	case g.whole, !also.Any():
		return also
	case !also.whole:
		g.also = also.rules
	}
	return g
}

func (v *View) grant(right Right, e, subscriber *store.Entry) Grant {
	g := Grant{right: right}
	for _, r := range v.rules {
		if r.rights&right == 0 || !strings.HasPrefix(e.Key, r.subtree) || !r.selects(e, subscriber) {
			continue
		}
		if len(r.only)+len(r.except) == 0 {
			return Grant{whole: true}
		}
		g.rules = append(g.rules, r)
	}
	return g
}

// selects applies the rule's filter. An entry borrows the attributes of its
// subscriber, so that a filter on the IMSI covers profiles and aliases too. Where
// both have an attribute the filter must hold with either, so that neither can
// pose as the other.
func (r *rule) selects(e, subscriber *store.Entry) bool {
	switch {
	case r.filter == nil:
		return true
	case subscriber == nil:
		return r.matches(&filter.Subject{DN: e.DN, Attributes: e.Attributes})
	}
	return r.matches(merged(e, e, subscriber)) && r.matches(merged(e, subscriber, e))
}

// matches wants the filter to hold without the values that have a language tag
// too, unless it names one. Or else imsi;lang-en could pose as the imsi.
func (r *rule) matches(s *filter.Subject) bool {
	tagged := func(a ldapwire.Attribute) bool { return strings.Contains(a.Type, languageTag) }
	if holds := r.filter.Matches(s); !holds || r.seesTags || !slices.ContainsFunc(s.Attributes, tagged) {
		return holds
	}
	return r.filter.Matches(&filter.Subject{DN: s.DN, Attributes: slices.DeleteFunc(slices.Clone(s.Attributes), tagged)})
}

// merged returns e's name and classes with the other attributes of first, and
// those of second that first lacks.
func merged(e, first, second *store.Entry) *filter.Subject {
	attributes := make([]ldapwire.Attribute, 0, len(first.Attributes)+len(second.Attributes))
	for _, from := range [...]*store.Entry{first, second} {
		for _, a := range from.Attributes {
			isClass := a.Type == "objectClass" || a.Type == "structuralObjectClass"
			if isClass && from == e || !isClass && (from == first || first.Values(a.Type) == nil) {
				attributes = append(attributes, a)
			}
		}
	}
	return &filter.Subject{DN: e.DN, Attributes: attributes}
}

// Grant is one right on one entry. The zero value grants nothing.
type Grant struct {
	right Right
	whole bool
	rules []*rule
	// also, unless it is nil, are rules of which one must cover an attribute too.
	also []*rule
}

// Any reports whether the right is given on the entry at all.
func (g Grant) Any() bool { return g.whole || len(g.rules) > 0 }

// Whole reports whether one rule gives the right on every attribute.
func (g Grant) Whole() bool { return g.whole }

// Covers reports whether the right is given on an attribute.
func (g Grant) Covers(t *schema.AttributeType) bool {
	covers := func(r *rule) bool { return r.covers(t, g.right) }
	return g.whole || slices.ContainsFunc(g.rules, covers) && (g.also == nil || slices.ContainsFunc(g.also, covers))
}
