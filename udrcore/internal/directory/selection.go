package directory

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// selection is the attributes that a client asks for (RFC 4511 §4.5.1.8).
type selection struct {
	directory         *Directory
	user, operational bool
	named             []schema.Description
	typesOnly         bool
}

func (d *Directory) selection(names []string, typesOnly bool) selection {
	s := selection{directory: d, user: len(names) == 0, typesOnly: typesOnly}
	classes := map[*schema.ObjectClass]bool{}
	for _, name := range names {
		switch {
		case name == "*":
			s.user = true
		case name == "+": // RFC 3673
			s.operational = true
		case strings.HasPrefix(name, "@"): // RFC 4529
			if class := d.Schema.Class(name[1:]); class != nil && !classes[class] {
				classes[class] = true
				s.addClass(class)
			}
		default: // an unknown name selects nothing, which is all that "1.1" is
			if description, err := d.Schema.Describe(name); err == nil {
				s.named = append(s.named, description)
			}
		}
	}
	return s
}

func (s *selection) addClass(class *schema.ObjectClass) {
	if class.Name == "extensibleObject" { // which allows every attribute
		s.user, s.operational = true, true
	}
	for _, t := range class.Attributes() {
		s.named = append(s.named, schema.Description{Type: t})
	}
}

func (s *selection) includes(stored schema.Description) bool {
	if stored.Type == nil { // the schema has lost it, but the data is still the user's
		return s.user
	}
	if stored.Type.Operational && s.operational || !stored.Type.Operational && s.user {
		return true
	}
	return slices.ContainsFunc(s.named, func(asked schema.Description) bool { return asked.Covers(stored) })
}

func (s *selection) includesType(t *schema.AttributeType) bool {
	return s.includes(schema.Description{Type: t})
}

// of returns the selected part of an entry.
func (s *selection) of(shown *filter.Subject) *ldapwire.SearchResultEntry {
	entry := &ldapwire.SearchResultEntry{DN: shown.DN, Attributes: make([]ldapwire.Attribute, 0, len(shown.Attributes))}
	for _, a := range shown.Attributes {
		if description, _ := s.directory.Schema.Describe(a.Type); s.includes(description) {
			if s.typesOnly {
				a.Values = nil
			}
			entry.Attributes = append(entry.Attributes, a)
		}
	}
	return entry
}
