package subscriber

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// Names returns those of the attributes in any of the lists, each once.
func Names(lists ...[]ldapwire.Attribute) (names []string) {
	for _, a := range slices.Concat(lists...) {
		if !plan.Contains(names, a.Type) {
			names = append(names, a.Type)
		}
	}
	return names
}

// Differing returns the names of the attributes whose values are not the same in a and b.
func Differing(a, b []ldapwire.Attribute) []string {
	return slices.DeleteFunc(Names(a, b), func(name string) bool { return SameSet(ldapattr.Values(a, name), ldapattr.Values(b, name)) })
}

// WithValues returns a copy of attributes in which one has these values. With none it is left out.
func WithValues(attributes []ldapwire.Attribute, name string, values []string) []ldapwire.Attribute {
	attributes = slices.DeleteFunc(slices.Clone(attributes), func(a ldapwire.Attribute) bool { return strings.EqualFold(a.Type, name) })
	if len(values) == 0 {
		return attributes
	}
	return append(attributes, ldapwire.Attribute{Type: name, Values: values})
}

// difference describes how one entry becomes another. An entry with no DN stands for none.
func difference(from, to client.Entry) historyentry.Change {
	c := historyentry.Change{Operation: historyentry.Modify, DN: to.DN}
	switch {
	case from.DN == "":
		c.Operation = historyentry.Add
	case to.DN == "":
		c.Operation, c.DN = historyentry.Delete, from.DN
	case from.DN != to.DN:
		c.Operation, c.FormerDN = historyentry.Rename, from.DN
	}
	for _, name := range Differing(from.Attributes, to.Attributes) {
		c.Before = WithValues(c.Before, name, ldapattr.Values(from.Attributes, name))
		c.After = WithValues(c.After, name, ldapattr.Values(to.Attributes, name))
	}
	return c
}
