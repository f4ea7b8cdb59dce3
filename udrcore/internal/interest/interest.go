// Package interest says which attributes trigger a Notify, and which it carries as
// context. Front ends and configured subscriptions name them. Cores that share a
// store may be configured differently, and then each honours what any of them asks.
package interest

import (
	"fmt"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// Attributes are the OIDs of attribute types, which mean the same in every core's schema.
type Attributes []string

// Has reports whether t, which may be nil, is listed or is a subtype of one that is.
func (a Attributes) Has(t *schema.AttributeType) bool {
	for ; t != nil; t = t.Superior {
		if slices.Contains(a, t.OID) {
			return true
		}
	}
	return false
}

// Names returns what s calls the attributes.
func (a Attributes) Names(s *schema.Schema) (names []string) {
	for _, oid := range a {
		if t := s.Attribute(oid); t != nil {
			names = append(names, t.Name)
		}
	}
	return names
}

// An Interest is what a front end or a subscription asks of its notifications.
// Cores of different releases read each other's, so a field keeps its name and meaning.
type Interest struct {
	// Triggers are the attributes whose modify is notified. With none, every modify is.
	Triggers Attributes `json:"triggers,omitempty"`
	// Context are sent from whichever entry of the subscriber has them.
	Context Attributes `json:"context,omitempty"`
}

// Parse resolves the configured names. Its errors start with the key at fault.
func Parse(s *schema.Schema, triggers, context []string) (i Interest, err error) {
	if i.Triggers, err = parseAttributes(s, triggers); err != nil {
		return i, fmt.Errorf("notify_on: %w", err)
	}
	if i.Context, err = parseAttributes(s, context); err != nil {
		return i, fmt.Errorf("notify_context: %w", err)
	}
	return i, nil
}

func parseAttributes(s *schema.Schema, names []string) (oids Attributes, err error) {
	types, err := access.AttributeTypes(s, names)
	for _, t := range types {
		if t.Operational {
			return nil, fmt.Errorf("%s is an operational attribute, and a Notify has only user attributes", t.Name)
		}
		oids = append(oids, t.OID)
	}
	return oids, err
}
