package index

import (
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Every store has these two indexes of its aliases.
const (
	aliasesByParent = "alias-in"
	aliasesByTarget = "alias-to"
)

// IsAlias reports whether e is an alias (RFC 4512 §2.6). Only an alias is stored with
// an aliasedObjectName, so a class that s lacks is taken for a subclass of alias.
func IsAlias(s *schema.Schema, e *store.Entry) bool {
	return e.Values("aliasedObjectName") != nil && (s.HasClass(e.Values("objectClass"), s.Class("alias")) || !s.KnowsClasses(e.Attributes))
}

// AliasTarget returns the name that e points to, if it is an alias.
func AliasTarget(s *schema.Schema, e *store.Entry) (schema.DN, bool) {
	if !IsAlias(s, e) {
		return schema.DN{}, false
	}
	target, err := s.ParseDN(e.Values("aliasedObjectName")[0])
	return target, err == nil
}

func aliasTerms(s *schema.Schema, e *store.Entry) []store.Term {
	target, ok := AliasTarget(s, e)
	if !ok {
		return nil
	}
	return []store.Term{exactly(aliasesByParent, e.Parent), exactly(aliasesByTarget, target.Key())}
}

// AliasesTo selects the aliases that point at key.
func AliasesTo(key string) store.Query { return store.Query{Term: exactly(aliasesByTarget, key)} }

// aliasQuery answers an equality match on aliasedObjectName, which only aliases have.
func aliasQuery(item *filter.Filter) (store.Query, bool) {
	t := item.Attribute.Type
	if item.Kind != filter.Match || t == nil || t.Name != "aliasedObjectName" {
		return store.Query{}, false
	}
	key, ok := item.Assertion.IndexValue(t) // the normal form of a DN is its key
	return AliasesTo(key), ok
}

// AliasesIn selects the aliases among the children of key.
func AliasesIn(key string) store.Query { return store.Query{Term: exactly(aliasesByParent, key)} }

// AliasesBelow selects the aliases at any depth below key.
func AliasesBelow(key string) store.Query {
	q := startingWith(aliasesByParent, key)
	q.Under = key
	return q
}
