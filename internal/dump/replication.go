package dump

import (
	"regexp"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// A dump that 389 writes for a replica (db2ldif -r) has the entries and values that were
// deleted, and options that say when each value changed.

var (
	changeNumber = regexp.MustCompile(`(?i);(?:vu|vd|md|ad)csn-[[:xdigit:]]+`)
	deletedValue = regexp.MustCompile(`(?i);deleted(?:attribute)?(?:;|$)`)
)

// isTombstone reports whether an entry stands for a deleted one, or is the record of
// the replica's state, which has the same class.
func isTombstone(add *ldapwire.AddRequest) bool {
	return slices.ContainsFunc(ldapattr.Values(add.Attributes, "objectClass"), func(class string) bool { return strings.EqualFold(class, "nsTombstone") })
}

// dropReplicationState leaves the entry as a client of the source server sees it.
func dropReplicationState(add *ldapwire.AddRequest) {
	if !slices.ContainsFunc(add.Attributes, func(a ldapwire.Attribute) bool { return strings.Contains(a.Type, "csn-") }) {
		return
	}
	var kept []ldapwire.Attribute
	position := map[string]int{}
	for _, a := range add.Attributes {
		if deletedValue.MatchString(a.Type) {
			continue
		}
		a.Type = changeNumber.ReplaceAllString(a.Type, "")
		if i, seen := position[strings.ToLower(a.Type)]; seen {
			kept[i].Values = append(kept[i].Values, a.Values...)
		} else {
			position[strings.ToLower(a.Type)], kept = len(kept), append(kept, a)
		}
	}
	add.Attributes = kept
}
