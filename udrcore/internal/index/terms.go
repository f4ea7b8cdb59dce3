package index

import (
	"cmp"
	"crypto/sha256"
	"slices"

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
	terms := c.appendTerms(aliasTerms(c.Model.Schema, e), e, c.indexes...)
	slices.SortFunc(terms, compareTerms)
	return slices.Compact(terms)
}

func compareTerms(a, b store.Term) int {
	return cmp.Or(cmp.Compare(a.Index, b.Index), cmp.Compare(a.Value, b.Value))
}

func (c *Catalog) appendTerms(terms []store.Term, e *store.Entry, indexes ...index) []store.Term {
	for _, a := range e.Attributes {
		stored, err := c.Model.Schema.Describe(a.Type)
		for i := 0; i < len(indexes) && err == nil; i++ {
			if stored.Type.Is(indexes[i].of) {
				terms = c.appendValues(terms, &indexes[i], a.Values)
			}
		}
	}
	return terms
}

func (c *Catalog) appendValues(terms []store.Term, x *index, values []string) []store.Term {
	if x.Presence {
		return append(terms, store.Term{Index: x.name})
	}
	for _, value := range values {
		if x.of.Name == "objectClass" {
			terms = c.appendLineage(terms, x, value)
		} else if normal, ok := x.of.Equality.Normalize(value); ok {
			terms = append(terms, exactly(x.name, normal))
		}
	}
	return terms
}

// appendLineage lists an entry under its superclasses too (RFC 4512 §2.4.1).
func (c *Catalog) appendLineage(terms []store.Term, x *index, name string) []store.Term {
	for _, oid := range c.Model.Lineage(name) {
		terms = append(terms, exactly(x.name, oid))
	}
	return terms
}

// HasEquality reports whether an equality index lists the values of t.
func (c *Catalog) HasEquality(t *schema.AttributeType) bool {
	return slices.ContainsFunc(c.indexes, func(x index) bool { return !x.Presence && t.Is(x.of) })
}
