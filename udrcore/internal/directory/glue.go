package directory

import (
	"cmp"
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

// replaceGlue gives an ordinary class to a glue entry, with which slapd stands in for a
// parent that a replica lacks, and reports whether it has. The class is not built in, since
// 389 has another of that name. An entry that the schema allows as it is stays so.
func (d *Directory) replaceGlue(add *ldapwire.AddRequest) bool {
	isGlue := func(class string) bool { return strings.EqualFold(class, "glue") }
	named := func(name string) func(ldapwire.Attribute) bool {
		return func(a ldapwire.Attribute) bool { return strings.EqualFold(a.Type, name) }
	}
	at := slices.IndexFunc(add.Attributes, named("objectClass"))
	if at < 0 || !slices.ContainsFunc(add.Attributes[at].Values, isGlue) {
		return false
	}
	dn, err := d.Schema.ParseDN(add.DN)
	if err != nil || dn.Depth() == 0 {
		return false
	}
	others := slices.DeleteFunc(slices.Clone(add.Attributes[at].Values), func(class string) bool { return isGlue(class) || strings.EqualFold(class, "top") })
	fits := func() bool {
		_, err := d.Schema.CheckStored(dn, d.Schema.PrepareEntry(dn, add.Attributes))
		return err == nil
	}
	if fits() {
		return false
	}
	add.Attributes = slices.DeleteFunc(add.Attributes, named("structuralObjectClass"))
	at = slices.IndexFunc(add.Attributes, named("objectClass"))
	// Of the built-in structural classes, locality alone requires no attribute.
	class := cmp.Or(suffixClasses[dn.RDN()[0].Type.Name], "locality")
	for _, added := range [][]string{nil, {class}, {class, "extensibleObject"}} {
		add.Attributes[at].Values = slices.Concat(added, slices.DeleteFunc(slices.Clone(others), func(other string) bool {
			return slices.ContainsFunc(added, func(c string) bool { return strings.EqualFold(c, other) })
		}))
		if fits() {
			break
		}
	}
	return true
}
