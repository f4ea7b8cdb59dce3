package directory

import (
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// This file tells a store on another machine what an operation is about to read,
// so that all of it comes in one round trip. A wrong guess costs only time.

// maxExpectedLookups bounds the guesses of one search.
const maxExpectedLookups = 8

// expect names what the steps of an update will read.
func (d *Directory) expect(w store.Writer, steps []step) {
	catalog := d.catalogs.Last()
	if !store.IsRemote(w) || catalog == nil {
		return
	}
	var keys []string
	var queries []store.Query
	for _, s := range steps {
		keys = append(keys, s.key)
		if s.changesTree {
			queries = append(queries, index.AliasesTo(s.key))
		}
		if s.values != nil {
			queries = append(queries, catalog.Claims(&store.Entry{Attributes: s.values()})...)
		}
		if s.added == nil {
			continue
		}
		queries = append(queries, catalog.Claims(s.added)...)
		if target, isAlias := index.AliasTarget(d.Schema, s.added); isAlias {
			keys = append(keys, target.Key())
		}
	}
	store.Expect(w, keys, queries...)
}

// expect names the base of a search, and the look-ups that its plan may make.
func (s *search) expect(base schema.DN) {
	catalog := s.catalogs.Last()
	if !store.IsRemote(s.from) || catalog == nil || s.Scope == ldapwire.ScopeBaseObject {
		return
	}
	queries := catalog.Candidates(s.filter, base.Key())
	queries = queries[:min(len(queries), maxExpectedLookups)]
	if s.followsAliasesBelow() && (!base.Equal(s.Suffix) || s.Scope == ldapwire.ScopeSingleLevel) {
		queries = append(queries, s.aliasesUnder(base.Key()))
	}
	store.Expect(s.from, []string{base.Key()}, queries...)
	store.ExpectSubscriber(s.from, base.Key())
}
