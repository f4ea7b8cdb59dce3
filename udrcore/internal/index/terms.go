package index

import (
	"cmp"
	"crypto/sha256"
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A value longer than this is listed under its start and its hash, which keeps
// equality exact and prefixes nearly so.
const longestPlainValue = store.MaxTermLength - sha256.Size

func exactly(index, value string) store.Term {
	if len(value) > longestPlainValue {
		sum := sha256.Sum256([]byte(value))
		value = value[:longestPlainValue] + string(sum[:])
	}
	return store.Term{Index: index, Value: value}
}

func startingWith(index, prefix string) store.Query {
	return store.Query{Term: store.Term{Index: index, Value: prefix[:min(len(prefix), longestPlainValue)]}, Prefix: true}
}

// Terms returns the terms under which e is listed, sorted. A nil entry has none.
func (c *Catalog) Terms(e *store.Entry) []store.Term {
	if e == nil {
		return nil
	}
	terms := aliasTerms(c.schema, e)
	for i := range c.indexes {
		terms = c.appendTerms(terms, &c.indexes[i], e)
	}
	slices.SortFunc(terms, compareTerms)
	return slices.Compact(terms)
}

func compareTerms(a, b store.Term) int {
	return cmp.Or(cmp.Compare(a.Index, b.Index), cmp.Compare(a.Value, b.Value))
}

func (c *Catalog) appendTerms(terms []store.Term, x *index, e *store.Entry) []store.Term {
	for _, a := range e.Attributes {
		if !(schema.Description{Type: x.of}).CoversName(a.Type) {
			continue
		}
		if x.Presence {
			return append(terms, store.Term{Index: x.name})
		}
		for _, value := range a.Values {
			if x.of.Name == "objectClass" {
				terms = c.appendLineage(terms, x, value)
			} else if normal, ok := x.of.Equality.Normalize(value); ok {
				terms = append(terms, exactly(x.name, normal))
			}
		}
	}
	return terms
}

// appendLineage lists an entry under its superclasses too (RFC 4512 §2.4.1).
func (c *Catalog) appendLineage(terms []store.Term, x *index, name string) []store.Term {
	if class := c.schema.Class(name); class != nil {
		for _, ancestor := range class.Lineage {
			terms = append(terms, exactly(x.name, ancestor.OID))
		}
	}
	return terms
}

// Update moves the postings of one key from the entry before to the entry after.
// Either may be nil. It refuses a unique value that another entry holds.
func (c *Catalog) Update(w store.Writer, before, after *store.Entry) error {
	if err := cmp.Or(c.checkForeign(before), c.checkForeign(after)); err != nil {
		return err
	}
	had, has := c.Terms(before), c.Terms(after)
	add, remove := without(has, had), without(had, has)
	if len(add)+len(remove) == 0 {
		return nil
	}
	x, _, err := c.findRival(w, after, add)
	if err != nil {
		return err
	}
	if x != nil {
		// The holder goes unnamed: the client may have no right to know of it.
		return result.Errorf(ldapwire.ConstraintViolation, "%s must be unique, and another entry has this value", x.Attribute)
	}
	return w.Index(cmp.Or(after, before), add, remove)
}

// checkForeign refuses an entry that an index of a core with another schema might
// list, since its postings could not be kept in step.
func (c *Catalog) checkForeign(e *store.Entry) error {
	if e == nil {
		return nil
	}
	for _, d := range c.foreign {
		indexed := schema.Description{Type: c.schema.Attribute(d.Attribute)}
		for _, a := range e.Attributes {
			if _, err := c.schema.Describe(a.Type); err != nil || indexed.Type != nil && indexed.CoversName(a.Type) {
				return result.Errorf(ldapwire.UnwillingToPerform,
					"the store indexes %s by a schema that this core lacks: send the update to a core that has it", d.Attribute)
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
	if len(terms) == 0 || IsAlias(c.schema, e) {
		return nil, nil, nil
	}
	for _, t := range terms {
		i := slices.IndexFunc(c.indexes, func(x index) bool { return x.Unique && x.name == t.Index })
		if i < 0 {
			continue
		}
		for holder, err := range Entries(r, store.Query{Term: t}) {
			if err != nil {
				return nil, nil, err
			}
			if holder.Key != e.Key && !IsAlias(c.schema, holder) {
				return &c.indexes[i], holder, nil
			}
		}
	}
	return nil, nil, nil
}
