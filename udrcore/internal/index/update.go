package index

import (
	"cmp"
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Update moves the postings of one key from the entry before to the entry after.
// Either may be nil. It refuses a unique value that another entry holds.
func (c *Catalog) Update(w store.Writer, before, after *store.Entry) error {
	if err := c.checkForeign(before, after); err != nil {
		return err
	}
	had, has := c.Terms(before), c.Terms(after)
	add, remove := has, had
	if before != nil && after != nil {
		add, remove = without(has, had), without(had, has)
	}
	x, _, err := c.findRival(w, after, add)
	if err != nil {
		return err
	}
	if x != nil {
		// The holder goes unnamed: the client may have no right to know of it.
		return result.Errorf(ldapwire.ConstraintViolation, "%s must be unique, and another entry has this value", x.Attribute)
	}
	add = c.marked(after, add)
	if before != nil && after != nil && before.Subscriber != after.Subscriber {
		add = append(add, c.settled(after, without(has, without(has, had)))...)
	}
	if len(add)+len(remove) == 0 {
		return nil
	}
	return w.Index(cmp.Or(after, before), add, remove)
}

// marked sets Unique in those of e's terms that no other entry may hold.
func (c *Catalog) marked(e *store.Entry, terms []store.Term) []store.Term {
	if len(terms) == 0 || IsAlias(c.Model.Schema, e) {
		return terms
	}
	for i, t := range terms {
		terms[i].Unique = c.uniqueIndex(t) != nil
	}
	return terms
}

// settled returns terms that e has had, for writing them again under another
// subscriber. Those of an index that is being built are left to the build, which has
// yet to check them.
func (c *Catalog) settled(e *store.Entry, terms []store.Term) []store.Term {
	return c.marked(e, slices.DeleteFunc(terms, func(t store.Term) bool { return c.uniqueIndex(t) != nil && !c.uniqueIndex(t).ready }))
}

func (c *Catalog) uniqueIndex(t store.Term) *index {
	if i := slices.IndexFunc(c.indexes, func(x index) bool { return x.Unique && x.name == t.Index }); i >= 0 {
		return &c.indexes[i]
	}
	return nil
}

// checkForeign refuses a change to which postings might belong that cannot be
// worked out: those of attributes whose definitions the store has not recorded.
func (c *Catalog) checkForeign(before, after *store.Entry) error {
	refuse := func(what string) error {
		return result.Errorf(ldapwire.UnwillingToPerform, "the store indexes %s by a schema that this core lacks: start it with that schema", what)
	}
	s := c.Model.Schema
	for _, pair := range [...][2]*store.Entry{{before, after}, {after, before}} {
		e, other := pair[0], cmp.Or(pair[1], &store.Entry{})
		if e == nil || len(c.foreign)+len(c.Model.Lacking) == 0 {
			continue
		}
		for _, a := range e.Attributes {
			if slices.Equal(a.Values, other.Values(a.Type)) {
				continue
			}
			if _, resolved := AliasTarget(s, e); a.Type == "aliasedObjectName" && !resolved {
				return refuse("this alias")
			}
			_, unknown := s.Describe(a.Type)
			for _, d := range c.foreign {
				if indexed := (schema.Description{Type: s.Attribute(d.Attribute)}); unknown != nil || indexed.Type != nil && indexed.CoversName(a.Type) {
					return refuse(d.Attribute)
				}
			}
		}
	}
	return nil
}

func without(terms, sorted []store.Term) (rest []store.Term) {
	for _, t := range terms {
		if _, found := slices.BinarySearchFunc(sorted, t, compareTerms); !found {
			rest = append(rest, t)
		}
	}
	return rest
}

// findRival returns a unique index in which another entry holds one of e's
// terms, and that entry. Aliases neither claim a value nor contest one, since an
// identity alias is named by the very value that it leads to.
func (c *Catalog) findRival(r store.Reader, e *store.Entry, terms []store.Term) (*index, *store.Entry, error) {
	if len(terms) == 0 || IsAlias(c.Model.Schema, e) {
		return nil, nil, nil
	}
	for _, t := range terms {
		x := c.uniqueIndex(t)
		if x == nil {
			continue
		}
		for holder, err := range Entries(r, store.Query{Term: t}) {
			if err != nil {
				return nil, nil, err
			}
			if holder.Key != e.Key && !IsAlias(c.Model.Schema, holder) {
				return x, holder, nil
			}
		}
	}
	return nil, nil, nil
}

// Claims returns the look-ups with which [Catalog.Update] checks that a new entry's
// values are unique.
func (c *Catalog) Claims(e *store.Entry) (all []store.Query) {
	for _, t := range c.marked(e, c.Terms(e)) {
		if t.Unique {
			all = append(all, store.Query{Term: store.Term{Index: t.Index, Value: t.Value}})
		}
	}
	return all
}
