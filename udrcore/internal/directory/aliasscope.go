package directory

import (
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Aliases inside the scope bring their targets into it (RFC 4511 §4.5.1.3). A few
// are followed forwards, and their targets become regions. With more, as in a
// branch of a million identities, the search runs over the whole directory and
// works backwards from each match. An index makes that cheap, so it turns sooner.
const (
	fewAliasesIndexed = 8
	fewAliasesScanned = 4096
)

func (s *search) followsAliasesBelow() bool {
	return s.Scope != ldapwire.ScopeBaseObject && (s.DerefAliases == ldapwire.DerefInSearching || s.DerefAliases == ldapwire.DerefAlways)
}

// widen adds to the walk what the aliases in its scope lead to.
func (s *search) widen(w *walk, base *store.Entry) error {
	everything := region{s.Suffix.Key(), ldapwire.ScopeWholeSubtree}
	if w.regions[0] == everything {
		return nil
	}
	budget := fewAliasesScanned
	if w.indexed {
		budget = fewAliasesIndexed
	}
	targets := map[string]bool{}
	for pending := []string{w.base}; len(pending) > 0; pending = pending[1:] {
		aliases := index.Entries(s.from, s.aliasesUnder(pending[0]))
		if pending[0] == base.Key && base.Subscriber != "" && store.IsRemote(s.from) {
			aliases = s.aliasesAmong(s.scan(w.regions[0], base.Key)) // which are at hand, where the index is a round trip away
		}
		for alias, err := range aliases {
			if budget--; err != nil || budget < 0 {
				w.regions, w.viaAliases = []region{everything}, true
				return err
			}
			target, err := s.dereference(alias)
			if _, broken := errors.AsType[*result.Error](err); broken {
				continue // a broken alias leads nowhere, and fails no search
			}
			if err != nil {
				return err
			}
			if target != alias && !targets[target.Key] && !s.covers(w, target.Key) {
				targets[target.Key] = true
				if s.Scope == ldapwire.ScopeWholeSubtree {
					pending = append(pending, target.Key)
				}
			}
		}
	}
	w.regions = s.regionsOf(w.base, targets)
	return nil
}

func (s *search) aliasesAmong(entries iter.Seq2[*store.Entry, error]) iter.Seq2[*store.Entry, error] {
	return func(yield func(*store.Entry, error) bool) {
		for e, err := range entries {
			if (err != nil || index.IsAlias(s.Schema, e)) && !yield(e, err) {
				return
			}
		}
	}
}

// aliasesUnder selects the aliases that the search's scope has, with key as its base.
func (s *search) aliasesUnder(key string) store.Query {
	if s.Scope == ldapwire.ScopeSingleLevel {
		return index.AliasesIn(key)
	}
	return index.AliasesBelow(key)
}

func (s *search) regionsOf(base string, targets map[string]bool) (regions []region) {
	if s.Scope == ldapwire.ScopeSingleLevel {
		regions = []region{{base, s.Scope}}
		for _, key := range slices.Sorted(maps.Keys(targets)) {
			regions = append(regions, region{key, ldapwire.ScopeBaseObject})
		}
		return regions
	}
	targets[base] = true
	for _, key := range slices.Sorted(maps.Keys(targets)) {
		if len(regions) == 0 || !strings.HasPrefix(key, regions[len(regions)-1].key) {
			regions = append(regions, region{key, s.Scope})
		}
	}
	return regions
}

// covers reports whether key is in the scope without the help of any alias.
func (s *search) covers(w *walk, key string) bool {
	if s.Scope == ldapwire.ScopeSingleLevel {
		return schema.ParentKey(key) == w.base
	}
	return strings.HasPrefix(key, w.base)
}

// inScope reports whether e, which the walk came upon, is in the scope.
func (s *search) inScope(w *walk, e *store.Entry) (bool, error) {
	if !w.viaAliases {
		return true, nil
	}
	tried := map[string]bool{}
	for pending := []string{e.Key}; len(pending) > 0; pending = pending[1:] {
		if s.covers(w, pending[0]) {
			return true, nil
		}
		// In a subtree search, an alias to any entry above will do as well.
		for key := pending[0]; len(key) >= len(s.Suffix.Key()) && !tried[key]; key = schema.ParentKey(key) {
			tried[key] = true
			aliases, err := s.aliasesTo(key)
			if err != nil {
				return false, err
			}
			if pending = append(pending, aliases...); s.Scope == ldapwire.ScopeSingleLevel {
				break
			}
		}
	}
	return false, nil
}

// aliasesTo returns the keys of the aliases that the caller can follow to key.
func (r *reading) aliasesTo(key string) (keys []string, err error) {
	for alias, err := range index.Entries(r.from, index.AliasesTo(key)) {
		if err != nil {
			return nil, err
		}
		if target, err := r.pointsTo(alias); err != nil {
			return nil, err
		} else if target != "" {
			keys = append(keys, alias.Key)
		}
	}
	if keys == nil {
		return nil, nil
	}
	target, err := r.from.Get(key)
	if err != nil {
		return nil, err
	}
	if readable, err := r.may(access.Read, target); !readable {
		return nil, err
	}
	return keys, nil
}
