package directory

import (
	"slices"

	"github.com/udgate/udgate/udrcore/internal/schema"
)

// valueSet is the values of one attribute during a modify. It keeps their
// normal forms from change to change, since other commits wait for this one.
type valueSet struct {
	of     *schema.AttributeType
	stored []string // the values before the modify
	values []string
	// position finds values by their normal form. Several share one only if they were
	// stored before the type had its rule. It is made on first need, and from then on a
	// value that it does not point to has been deleted.
	position map[string][]int
	// increments counts each value each time that it is incremented.
	increments int
}

func (s *valueSet) replace(values []string) { s.values, s.position = values, nil }

func (s *valueSet) empty() bool {
	return len(s.values) == 0 || s.position != nil && len(s.position) == 0
}

// find returns the position of the value with the same bytes, or else those of all
// that are equal to it.
func (s *valueSet) find(value string) []int {
	equal := s.positions()[s.normal(value)]
	if i := slices.IndexFunc(equal, func(at int) bool { return s.values[at] == value }); i >= 0 {
		return []int{equal[i]}
	}
	return slices.Clone(equal)
}

// add reports whether the value is new.
func (s *valueSet) add(value string) bool {
	normal := s.normal(value)
	if s.positions()[normal] != nil {
		return false
	}
	s.position[normal], s.values = []int{len(s.values)}, append(s.values, value)
	return true
}

// delete takes a position that find has returned.
func (s *valueSet) delete(at int) {
	normal := s.normal(s.values[at])
	s.position[normal] = slices.DeleteFunc(s.position[normal], func(i int) bool { return i == at })
	if len(s.position[normal]) == 0 {
		delete(s.position, normal)
	}
}

// list returns the values in the order in which they came.
func (s *valueSet) list() (values []string) {
	if s.position == nil {
		return s.values
	}
	var left []int
	for _, equal := range s.position {
		left = append(left, equal...)
	}
	slices.Sort(left)
	for _, i := range left {
		values = append(values, s.values[i])
	}
	return values
}

// onlyStoredBreakRule reports whether each of values that the equality rule cannot
// read, or takes for another of them, was stored with the same bytes.
func (s *valueSet) onlyStoredBreakRule(values []string) bool {
	stored, given := slices.Sorted(slices.Values(s.stored)), valueSet{of: s.of, values: values}
	return !slices.ContainsFunc(values, func(value string) bool {
		_, wasStored := slices.BinarySearch(stored, value)
		normal, unreadable := s.of.Normalize(value)
		return !wasStored && (unreadable != nil || len(given.positions()[normal]) > 1)
	})
}

func (s *valueSet) positions() map[string][]int {
	if s.position == nil {
		s.values = slices.Clip(s.values) // they are shared, so add must copy them
		s.position = make(map[string][]int, len(s.values))
		for i, value := range s.values {
			normal := s.normal(value)
			s.position[normal] = append(s.position[normal], i)
		}
	}
	return s.position
}

func (s *valueSet) normal(value string) string {
	if normal, err := s.of.Normalize(value); err == nil {
		return normal
	}
	return "\x00" + value // stored under an earlier schema, and equal to no value that the rule reads
}
