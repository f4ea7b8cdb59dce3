// Package ldapattr finds an attribute of an entry, for code that has no schema.
package ldapattr

import (
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

// Values returns those of the attribute with this name, whatever its letter case.
func Values(attributes []ldapwire.Attribute, name string) []string {
	for _, a := range attributes {
		if strings.EqualFold(a.Type, name) {
			return a.Values
		}
	}
	return nil
}
