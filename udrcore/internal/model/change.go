package model

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/schema"
)

// A Change is what a core's start does to the model of a store.
type Change struct {
	From, To *Model
	// Rekeyed means that an attribute type which entries may have gets another
	// first name or equality rule. Every entry must be found to suit that.
	Rekeyed bool
	// Grown and Shrunk are the OIDs that join and leave the lineage of a class which
	// entries may have.
	Grown, Shrunk []string
	// Narrowed means that a class stops allowing an attribute type that is still defined.
	Narrowed bool
}

// A Proposal is what a start knows, beyond its schema, when it revises a model.
type Proposal struct {
	// Prune gives up what the core's schema lacks, apart from what is in Keep.
	Prune bool
	Keep  []Name
	// Alone means that no other core is running, which might rely on a former lineage.
	Alone bool
	// InUse counts the entries that have each name which the core's schema lacks. It
	// is nil if the entries have not been read.
	InUse map[Name]int64
	// Encrypted are the OIDs of the core's encrypted attribute types.
	Encrypted []string
}

// Revise returns the change that makes m fit its core's schema. The core's
// definitions count, and those that only the store has are kept.
func (m *Model) Revise(p Proposal) (Change, error) {
	next := record{FormerLineage: map[string][]string{}, Encrypted: m.nextEncrypted(p)}
	var dropped []string
	for _, n := range m.Lacking {
		switch givenUp := p.Prune && !slices.Contains(p.Keep, n); {
		case givenUp && p.InUse != nil && p.InUse[n] == 0:
			dropped = append(dropped, n.OIDIn(m.Schema))
		case givenUp || m.IsRetired(n):
			next.Retired = append(next.Retired, n)
		}
	}
	kept := slices.DeleteFunc(slices.Clone(m.record.Definitions), func(statement string) bool { return slices.Contains(dropped, schema.OIDOf(statement)) })
	combined, err := schema.Combine(slices.Concat(m.withLostRules(p.Prune && p.Alone), m.own.Definitions(), kept))
	if err != nil {
		return Change{}, err
	}
	next.Definitions = combined.Definitions()

	c := Change{From: m, Rekeyed: m.Digest == ""}
	for _, n := range sortedSet(m.Lacking, slices.Collect(maps.Keys(p.InUse))) {
		if !n.In(combined) && (p.InUse == nil || p.InUse[n] > 0) {
			next.Undefined = append(next.Undefined, n)
			if class, isClass := strings.CutPrefix(string(n), classWord); isClass {
				c.Shrunk = append(c.Shrunk, m.Lineage(class)...)
			}
		}
	}
	for _, n := range m.record.Undefined {
		c.Rekeyed = c.Rekeyed || !n.IsClass() && n.In(combined)
	}
	for _, s := range Signatures(m.Schema) {
		c.Rekeyed = c.Rekeyed || s.Clash(combined) != "" || s.losesRuleIn(combined)
	}
	c.reviseLineages(&next, combined, p.Prune && p.Alone)

	c.Narrowed = !slices.Equal(next.Definitions, m.record.Definitions) && narrows(m.Schema, combined)

	text, err := json.Marshal(next)
	if err == nil {
		c.To, err = newModel(m.own, next, string(text))
	}
	return c, err
}

func (m *Model) nextEncrypted(p Proposal) []string {
	if p.Prune && p.Alone {
		return sortedSet(p.Encrypted)
	}
	return sortedSet(p.Encrypted, m.record.Encrypted)
}

func narrows(from, to *schema.Schema) bool {
	types := from.Attributes()
	return slices.ContainsFunc(from.Classes(), func(class *schema.ObjectClass) bool {
		named := []string{class.Name}
		return to.Class(class.Name) != nil && slices.ContainsFunc(types, func(t *schema.AttributeType) bool {
			now := to.Attribute(t.Name)
			return now != nil && from.Allows(named, t) && !to.Allows(named, now)
		})
	})
}

// withLostRules returns the recorded definitions that have an equality rule or a
// superior where the core's have none. Such a core is older: entries may be named by
// that rule, and a unique rule of the superior must go on covering the subtype.
func (m *Model) withLostRules(prune bool) (statements []string) {
	for _, statement := range m.record.Definitions {
		oid := schema.OIDOf(statement)
		stored, own := m.Schema.Attribute(oid), m.own.Attribute(oid)
		if prune || stored == nil || own == nil || stored.Name != own.Name {
			continue
		}
		sameRule := stored.Equality != nil && own.Equality != nil && stored.Equality.Name == own.Equality.Name
		lostSuperior := sameRule && stored.Superior != nil && own.Superior == nil
		if lostSuperior || stored.Equality != nil && own.Equality == nil {
			statements = append(statements, statement)
		}
	}
	return statements
}

// reviseLineages keeps the former superclasses of each class, unless exact is set.
func (c *Change) reviseLineages(next *record, combined *schema.Schema, exact bool) {
	for _, class := range combined.Classes() {
		now, old := lineageOf(class), c.From.Lineage(class.Name)
		if old == nil {
			old = c.From.Lineage(class.OID)
		}
		if old == nil && !c.From.IsUndefined(Class(class.Name)) {
			continue // it is new, so no entry has it
		}
		former := slices.DeleteFunc(slices.Clone(old), func(oid string) bool { return slices.Contains(now, oid) })
		c.Grown = append(c.Grown, slices.DeleteFunc(now, func(oid string) bool { return slices.Contains(old, oid) })...)
		if exact {
			c.Shrunk = append(c.Shrunk, former...)
		} else if len(former) > 0 {
			next.FormerLineage[class.OID] = former
		}
	}
}
