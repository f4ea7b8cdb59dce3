// Package dn takes distinguished names apart, for a client that has no schema. It
// takes two names for the same if they differ only in letter case or in escaping.
package dn

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// Split returns the RDNs as they are written, the entry's own first.
func Split(name string) (rdns []string) {
	start := 0
	for i := 0; i < len(name); i++ {
		switch name[i] {
		case '\\':
			i++
		case ',':
			rdns, start = append(rdns, strings.TrimLeft(name[start:i], " ")), i+1
		}
	}
	if name != "" {
		rdns = append(rdns, strings.TrimLeft(name[start:], " "))
	}
	return rdns
}

// Join is the reverse of Split. It leaves out parts that are empty.
func Join(parts ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), func(part string) bool { return part == "" }), ",")
}

// Depth returns the number of RDNs.
func Depth(name string) int {
	return len(Split(name))
}

// Cut returns an entry's own RDN, and the name of its parent.
func Cut(name string) (rdn, parent string) {
	rdns := append(Split(name), "")
	return rdns[0], Join(rdns[1:]...)
}

// Above returns the name of the entry at that depth, on the way down to name.
func Above(name string, depth int) string {
	rdns := Split(name)
	return Join(rdns[max(len(rdns)-depth, 0):]...)
}

// Naming returns the attribute and the value of an RDN. Both are empty unless it has exactly one.
func Naming(rdn string) (attribute, value string) {
	if attribute, value, ok := strings.Cut(rdn, "="); ok && !strings.ContainsAny(value, `\+#"`) {
		return strings.TrimSpace(attribute), strings.Trim(value, " ")
	}
	parsed, err := ldap.ParseDN(rdn)
	if err != nil || len(parsed.RDNs) != 1 || len(parsed.RDNs[0].Attributes) != 1 {
		return "", ""
	}
	return parsed.RDNs[0].Attributes[0].Type, parsed.RDNs[0].Attributes[0].Value
}

// RDN is the reverse of Naming.
func RDN(attribute, value string) string {
	return attribute + "=" + ldap.EscapeDN(value)
}

// Key returns text that is the same for all spellings of a name. The key of an entry
// starts with that of its parent.
func Key(name string) string {
	var key strings.Builder
	for _, rdn := range slices.Backward(Split(name)) {
		if attribute, value := Naming(rdn); attribute != "" {
			rdn = RDN(attribute, value)
		}
		key.WriteString(strings.ToLower(rdn) + ",")
	}
	return key.String()
}

// Equal reports whether two names are those of one entry.
func Equal(a, b string) bool {
	return a == b || Key(a) == Key(b)
}

// Within reports whether name is top, or lies below it.
func Within(name, top string) bool {
	return strings.HasPrefix(Key(name), Key(top))
}

// Rebase returns the name that an entry within from has once from is called to.
func Rebase(name, from, to string) string {
	rdns := Split(name)
	return Join(append(rdns[:len(rdns)-Depth(from)], to)...)
}
