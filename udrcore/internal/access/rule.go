package access

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// Right is something that a rule allows, or a set of such things.
type Right uint8

// The rights. Read covers search, compare, assertions and the read controls.
const (
	Read Right = 1 << iota
	Add
	Modify
	Delete
	Subscribe

	AnyRight = Read | Add | Modify | Delete | Subscribe
)

var rightNames = map[string]Right{"read": Read, "add": Add, "modify": Modify, "delete": Delete, "subscribe": Subscribe}

// languageTag starts the option of RFC 3866, as it is stored.
const languageTag = ";lang-"

// Rule is an access rule as it is configured.
type Rule struct {
	Subtree          string
	Allow            []string
	Attributes       []string
	ExceptAttributes []string
	Filter           string
}

// rule is a Rule resolved against the schema.
type rule struct {
	subtree      string // a key
	rights       Right
	only, except []*schema.AttributeType
	filter       *filter.Filter
	seesTags     bool // the filter names a language tag
}

// compile checks r. Its errors start with the key at fault.
func (r Rule) compile(s *schema.Schema, suffix schema.DN) (*rule, error) {
	subtree, err := s.ParseDN(r.Subtree)
	if err != nil {
		return nil, fmt.Errorf("subtree: %w", err)
	}
	if !suffix.Contains(subtree) {
		return nil, fmt.Errorf("subtree: %q must be the suffix %s, or lie below it", r.Subtree, suffix)
	}
	compiled := &rule{subtree: subtree.Key()}
	for _, name := range r.Allow {
		if rightNames[name] == 0 {
			return nil, fmt.Errorf("allow: %q is not read, add, modify, delete or subscribe", name)
		}
		compiled.rights |= rightNames[name]
	}
	if compiled.rights == 0 {
		return nil, errors.New("allow: list at least one of read, add, modify, delete and subscribe")
	}
	if compiled.only, err = AttributeTypes(s, r.Attributes); err != nil {
		return nil, fmt.Errorf("attributes: %w", err)
	}
	if compiled.except, err = AttributeTypes(s, r.ExceptAttributes); err != nil {
		return nil, fmt.Errorf("except_attributes: %w", err)
	}
	if r.Filter != "" {
		if compiled.filter, err = filter.Parse(s, r.Filter); err != nil {
			return nil, fmt.Errorf("filter: %w", err)
		}
		compiled.seesTags = strings.Contains(strings.ToLower(r.Filter), languageTag)
	}
	return compiled, nil
}

// AttributeTypes resolves a configured list of attributes.
func AttributeTypes(s *schema.Schema, names []string) (types []*schema.AttributeType, err error) {
	for _, name := range names {
		t := s.Attribute(name)
		if t == nil {
			return nil, fmt.Errorf("the schema has no attribute type %q", name)
		}
		types = append(types, t)
	}
	return types, nil
}

// covers reports whether the rule gives right on t. A list of attributes need
// not name objectClass for reading or adding, which are of little use without it.
func (r *rule) covers(t *schema.AttributeType, right Right) bool {
	switch {
	case slices.ContainsFunc(r.except, t.Is):
		return false
	case t.Name == "objectClass" && right != Modify:
		return true
	}
	return len(r.only) == 0 || slices.ContainsFunc(r.only, t.Is)
}
