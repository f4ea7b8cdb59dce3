// Package bindname tells when two names of a Bind are the same caller's.
package bindname

import "strings"

// Fold gives the same text for the spellings of one name: case, and spaces around
// a DN's separators. The result has no capitals.
func Fold(name string) string {
	name = strings.ToLower(name)
	if strings.Contains(name, " ") {
		name = spacedSeparators.Replace(strings.Join(strings.Fields(name), " "))
	}
	return name
}

var spacedSeparators = strings.NewReplacer(`\,`, `\,`, `\=`, `\=`, " , ", ",", ", ", ",", " ,", ",", " = ", "=", "= ", "=", " =", "=")
