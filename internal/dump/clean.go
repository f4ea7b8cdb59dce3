package dump

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

// A Type is an attribute type as the destination defines it.
type Type struct {
	OID string
	// ServerKept means that the destination takes no value of it from this load.
	ServerKept bool
	// Binary means that its values need the option ";binary" (RFC 4522), which 389 does without.
	Binary bool
}

// A Cleaner removes from entries what belongs to the server that wrote them out.
type Cleaner struct {
	// Lookup finds a name or an OID in the destination's schema.
	Lookup func(name string) (Type, bool)
	// Drop names further attributes that are to be removed.
	Drop []string
	// ReplaceGlue, if not nil, gives a glue entry another class, and reports whether it has.
	ReplaceGlue func(*ldapwire.AddRequest) bool
}

// Removed is what a Cleaner has taken from one record.
type Removed struct {
	// Attributes has the name of each attribute type, and its number of values.
	Attributes []Count
	// Entry means that the record stands for a deleted entry, and is not to be run.
	Entry bool
	// Glue means that the entry has another class in place of glue.
	Glue bool
}

// A Count is a number of values of one attribute type.
type Count struct {
	Name   string
	Values int
}

// Clean changes an add, and leaves any other request alone. An attribute that the
// destination defines is removed only if it is ServerKept, or named in Drop.
func (c Cleaner) Clean(op ldapwire.Op) (removed Removed) {
	add, ok := op.(*ldapwire.AddRequest)
	if !ok {
		return removed
	}
	if dropReplicationState(add); isTombstone(add) {
		return Removed{Entry: true}
	}
	for i, a := range add.Attributes {
		if t, _ := c.Lookup(a.Type); t.Binary {
			add.Attributes[i].Type += ";binary"
		}
	}
	add.Attributes = slices.DeleteFunc(add.Attributes, func(a ldapwire.Attribute) bool {
		name, _, _ := strings.Cut(a.Type, ";")
		drop := c.drops(name)
		if drop {
			removed.Attributes = append(removed.Attributes, Count{name, len(a.Values)})
		}
		return drop
	})
	removed.Glue = c.ReplaceGlue != nil && c.ReplaceGlue(add)
	return removed
}

func (c Cleaner) drops(name string) bool {
	t, defined := c.Lookup(name)
	isNamed := func(named string) bool {
		other, known := c.Lookup(named)
		return strings.EqualFold(named, name) || defined && known && other.OID == t.OID
	}
	return t.ServerKept || !defined && IsOperational(name) || slices.ContainsFunc(c.Drop, isNamed)
}
