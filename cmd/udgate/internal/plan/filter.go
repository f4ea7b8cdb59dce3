package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/udgate/udgate/ldapwire"
)

// A Condition is a filter for one entry of a subscriber.
type Condition struct {
	Shape  *Shape
	Filter ldapwire.And
}

// Conditions divides a filter among the entries that hold its attributes, since LDAP
// tests a filter on one entry. A field's name may stand for its attribute.
func (p *Plan) Conditions(filter ldapwire.Filter) (conditions []Condition, err error) {
	parts, ok := filter.(ldapwire.And)
	if !ok {
		parts = ldapwire.And{filter}
	}
	for _, part := range parts {
		candidates, unplaced := p.Entries, ""
		part = renamed(part, func(name string) string {
			lacks := func(s *Shape) bool { return !s.holds(name) }
			if f := p.Field(name); f != nil && f.Home != nil {
				name, lacks = f.Attribute, func(s *Shape) bool { return s.Slot(f.Attribute) == nil || s.Slot(f.Attribute).Field != f }
			}
			if slices.ContainsFunc(p.Entries, func(s *Shape) bool { return s.holds(name) }) {
				candidates = slices.DeleteFunc(slices.Clone(candidates), lacks)
			} else {
				unplaced = name
			}
			return name
		})
		switch {
		case unplaced != "" && p.Field(unplaced) != nil:
			return nil, fmt.Errorf("%s is only a part of other values: give a filter on those", unplaced)
		case unplaced != "":
			return nil, fmt.Errorf("the plan %s does not say which entry holds %s: list it there with no value, as `%[2]s: []`", p.Name, unplaced)
		case len(candidates) == 0:
			return nil, errors.New("a filter can join attributes of different entries only with an & at its top")
		}
		shape := narrowest(candidates, part)
		i := slices.IndexFunc(conditions, func(c Condition) bool { return c.Shape == shape })
		if i < 0 {
			i, conditions = len(conditions), append(conditions, Condition{Shape: shape})
		}
		conditions[i].Filter = append(conditions[i].Filter, part)
	}
	return conditions, nil
}

// narrowest chooses among entries that all hold the attributes of a filter: the one for
// which the plan fixes the value that is asked for, as in (objectClass=udrEpsProfile),
// or else the first.
func narrowest(candidates []*Shape, filter ldapwire.Filter) *Shape {
	if match, ok := filter.(ldapwire.EqualityMatch); ok {
		for _, s := range candidates {
			if slot := s.Slot(match.Type); slot != nil && slices.ContainsFunc(slot.templates, func(t template) bool { return Contains(t.render(nil), match.Value) }) {
				return s
			}
		}
	}
	return candidates[0]
}

// renamed returns a filter in which each attribute has the name that rename gives it.
func renamed(filter ldapwire.Filter, rename func(string) string) ldapwire.Filter {
	each := func(parts []ldapwire.Filter) []ldapwire.Filter {
		parts = slices.Clone(parts)
		for i := range parts {
			parts[i] = renamed(parts[i], rename)
		}
		return parts
	}
	switch f := filter.(type) {
	case ldapwire.And:
		return ldapwire.And(each(f))
	case ldapwire.Or:
		return ldapwire.Or(each(f))
	case ldapwire.Not:
		return ldapwire.Not{Filter: renamed(f.Filter, rename)}
	case ldapwire.Present:
		return ldapwire.Present{Type: rename(f.Type)}
	case ldapwire.EqualityMatch:
		return ldapwire.EqualityMatch{Type: rename(f.Type), Value: f.Value}
	case ldapwire.GreaterOrEqual:
		return ldapwire.GreaterOrEqual{Type: rename(f.Type), Value: f.Value}
	case ldapwire.LessOrEqual:
		return ldapwire.LessOrEqual{Type: rename(f.Type), Value: f.Value}
	case ldapwire.ApproxMatch:
		return ldapwire.ApproxMatch{Type: rename(f.Type), Value: f.Value}
	case ldapwire.Substrings:
		f.Type = rename(f.Type)
		return f
	case ldapwire.ExtensibleMatch:
		if f.Type != "" {
			f.Type = rename(f.Type)
		}
		return f
	}
	return filter
}

// stamps are the operational attributes that every entry has.
var stamps = []string{"entryUUID", "entryCSN", "createTimestamp", "creatorsName", "modifyTimestamp", "modifiersName"}

func (s *Shape) holds(attribute string) bool {
	return s.Slot(attribute) != nil || Contains(stamps, attribute)
}
