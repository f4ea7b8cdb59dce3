package directory

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	maxSortKeys = 8
	// Only this much of a value counts, which bounds the memory of a sort.
	sortedBytes = 256
)

var errTooManyToSort = errors.New("too many entries to sort")

// sortKey is a key of RFC 2891, resolved against the schema.
type sortKey struct {
	attribute schema.Description
	rule      *schema.Rule
	reverse   bool
}

// sortable is all that a sort keeps of an entry. A nil value is absent.
type sortable struct {
	key    string
	values []*string
}

func (s *search) resolveSortKeys(in *schema.Schema) error {
	if len(s.Sort) > maxSortKeys {
		return s.cannotSort(ldapwire.UnwillingToPerform, "", fmt.Sprintf("the limit is %d keys", maxSortKeys))
	}
	for _, asked := range s.Sort {
		attribute, err := in.Describe(asked.Type)
		if err != nil {
			return s.cannotSort(ldapwire.NoSuchAttribute, asked.Type, err.Error())
		}
		rule := sortRule(in, attribute.Type, asked.OrderingRule)
		if rule == nil {
			return s.cannotSort(ldapwire.InappropriateMatching, asked.Type, attribute.String()+" has no such ordering rule")
		}
		s.sortKeys = append(s.sortKeys, sortKey{attribute, rule, asked.Reverse})
	}
	return nil
}

// sortRule falls back on the equality rule's normal form, since most standard
// attributes, cn and sn among them, have no ordering rule.
func sortRule(in *schema.Schema, t *schema.AttributeType, name string) *schema.Rule {
	if name != "" {
		if rule := in.Rule(name); rule != nil && rule.Kind == schema.OrderingRule && rule.AppliesTo(t) {
			return rule
		}
		return nil
	}
	if t.Ordering != nil {
		return t.Ordering
	}
	return t.Equality
}

// cannotSort fails the search, or lets it go on unsorted (RFC 2891 §2).
func (s *search) cannotSort(code ldapwire.ResultCode, attribute, reason string) error {
	s.sortKeys, s.cursor.sortCode, s.cursor.sortAttribute = nil, code, attribute
	if s.MustSort {
		return result.Errorf(ldapwire.UnavailableCriticalExtension, "cannot sort: %s", reason)
	}
	return nil
}

// sort runs the walk, and replaces it with one over the matches in order.
func (s *search) sort() error {
	if len(s.sortKeys) == 0 || s.cursor.only != nil {
		return nil
	}
	var matches []sortable
	unsorted := s.cursor.walk
	err := s.eachMatch(&unsorted, func(e *store.Entry, shown *filter.Subject) error {
		if len(matches) == s.MaxSortEntries {
			return errTooManyToSort
		}
		match := sortable{key: e.Key, values: make([]*string, len(s.sortKeys))}
		for i, k := range s.sortKeys {
			match.values[i] = k.least(shown)
		}
		matches = append(matches, match)
		return nil
	})
	if errors.Is(err, errTooManyToSort) {
		return s.cannotSort(ldapwire.AdminLimitExceeded, "", fmt.Sprintf("more entries match than max_sort_entries, which is %d", s.MaxSortEntries))
	}
	if err != nil {
		return err
	}
	slices.SortStableFunc(matches, s.compare)
	s.cursor.walk = walk{base: unsorted.base, regions: make([]region, len(matches))}
	for i, match := range matches {
		s.cursor.regions[i] = region{match.key, ldapwire.ScopeBaseObject}
	}
	return nil
}

// least returns the value by which an entry sorts (RFC 2891 §2.2), or nil.
func (k sortKey) least(shown *filter.Subject) (least *string) {
	for _, a := range shown.Attributes {
		if !k.attribute.CoversName(a.Type) {
			continue
		}
		for _, value := range a.Values {
			if normal, ok := k.rule.Normalize(value); ok && (least == nil || k.rule.Compare(normal, *least) < 0) {
				least = new(strings.Clone(normal[:min(len(normal), sortedBytes)])) // not a view of the whole entry
			}
		}
	}
	return least
}

func (s *search) compare(a, b sortable) int {
	for i, k := range s.sortKeys {
		x, y := a.values[i], b.values[i]
		if k.reverse {
			x, y = y, x
		}
		switch {
		case x == nil && y == nil:
		case x == nil: // an absent value is greater than any other
			return 1
		case y == nil:
			return -1
		case *x != *y:
			return k.rule.Compare(*x, *y)
		}
	}
	return 0
}
