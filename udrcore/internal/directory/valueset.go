package directory

import (
	"maps"
	"slices"
	"strconv"

	"github.com/udgate/udgate/udrcore/internal/schema"
)

// valueSet is the values of one attribute during a modify. It keeps their
// normal forms from change to change, since other commits wait for this one.
type valueSet struct {
	of     *schema.AttributeType
	values []string
	// position finds a value by its normal form. It is made on first need, and
	// from then on a value that it does not point to has been deleted.
	position map[string]int
	// increments counts each value each time that it is incremented.
	increments int
}

func (s *valueSet) replace(values []string) { s.values, s.position = values, nil }

func (s *valueSet) empty() bool {
	return len(s.values) == 0 || s.position != nil && len(s.position) == 0
}

func (s *valueSet) has(value string) bool {
	_, ok := s.positions()[s.normal(value)]
	return ok
}

// add reports whether the value is new.
func (s *valueSet) add(value string) bool {
	if s.has(value) {
		return false
	}
	s.position[s.normal(value)], s.values = len(s.values), append(s.values, value)
	return true
}

func (s *valueSet) delete(value string) { delete(s.positions(), s.normal(value)) }

// list returns the values in the order in which they came.
func (s *valueSet) list() (values []string) {
	if s.position == nil {
		return s.values
	}
	for _, i := range slices.Sorted(maps.Values(s.position)) {
		values = append(values, s.values[i])
	}
	return values
}

func (s *valueSet) positions() map[string]int {
	if s.position == nil {
		s.values = slices.Clip(s.values) // they are shared, so add must copy them
		s.position = make(map[string]int, len(s.values))
		for i, value := range s.values {
			normal := s.normal(value)
			if _, taken := s.position[normal]; taken { // stored before the type had its rule, and not to be lost
				normal += "\x00" + strconv.Itoa(i)
			}
			s.position[normal] = i
		}
	}
	return s.position
}

func (s *valueSet) normal(value string) string {
	if normal, err := s.of.Normalize(value); err == nil {
		return normal
	}
	return value // stored under an earlier schema
}
