package dump

import (
	"slices"
	"strings"
)

// A Key is a DN, root first and with a comma after each RDN, without regard to case
// and spaces. It is made with no schema, so two spellings of one name may have two
// keys, and two names may share one. Its depth is always right.
type Key string

// KeyOf returns the key of a DN.
func KeyOf(dn string) Key {
	var rdns []string
	var rdn []byte
	escaped, quoted := false, false
	for _, c := range []byte(strings.ToLower(dn)) {
		switch {
		case c == ' ':
		case (c == ',' || c == ';') && !escaped && !quoted:
			rdns, rdn = append(rdns, string(rdn)), rdn[:0]
		case c == ',':
			rdn = append(rdn, "2c"...)
		case c == '"' && !escaped:
			quoted = !quoted
		case c != '\\':
			rdn = append(rdn, c)
		}
		escaped = c == '\\' && !escaped
	}
	if len(rdn) == 0 && len(rdns) == 0 {
		return ""
	}
	rdns = append(rdns, string(rdn))
	slices.Reverse(rdns)
	return Key(strings.Join(rdns, ",") + ",")
}

// Depth returns the number of RDNs.
func (k Key) Depth() int { return strings.Count(string(k), ",") }

// Parent returns k without its last RDN. The root is its own parent.
func (k Key) Parent() Key {
	return k[:strings.LastIndexByte(strings.TrimSuffix(string(k), ","), ',')+1]
}

// Contains reports whether other is k, or lies below it.
func (k Key) Contains(other Key) bool { return strings.HasPrefix(string(other), string(k)) }
