package pool

import (
	"slices"
	"strings"
	"unicode"

	"github.com/go-ldap/ldap/v3"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/udgate/udgate/internal/bindname"
)

// An entryKey is the same for all the spellings of a DN, and now and then for two
// entries. Only a server's schema knows which names mean one attribute, such as uid,
// userid and an OID, so the key has the DN's values alone. Each RDN starts with a comma.
// The key of a name that is no DN, such as user@example.com, starts with a space.
type entryKey string

// anyEntry is the key of a DN that cannot be compared, and so may be that of any entry.
const anyEntry entryKey = "?"

// longestComparedDN bounds the work of keyOf, which runs under the pool's mutex.
const longestComparedDN = 2048

func keyOf(name string) entryKey {
	if len(name) > longestComparedDN {
		return anyEntry
	}
	folded := strings.TrimSpace(strings.TrimPrefix(strings.ToLower(name), "dn:"))
	if !strings.Contains(folded, "=") {
		return entryKey(" " + bindname.Fold(folded))
	}
	dn, err := ldap.ParseDN(folded)
	// The parser knows neither the quotes of RFC 1779 nor Active Directory's <GUID=...>.
	if err != nil || strings.Contains(bindname.Fold(folded), `="`) || folded[0] == '<' {
		return anyEntry
	}
	var key strings.Builder
	for _, rdn := range dn.RDNs {
		var values []string
		for _, a := range rdn.Attributes {
			values = append(values, strings.Map(significant, norm.NFKD.String(cases.Fold().String(norm.NFKD.String(a.Value)))))
		}
		slices.Sort(values)
		key.WriteString("," + strings.Join(values, "+"))
	}
	return entryKey(key.String())
}

// significant drops what some matching rule ignores: spaces, hyphens and invisible
// characters (RFC 4518), and in Active Directory accents.
func significant(r rune) rune {
	if unicode.In(r, unicode.Z, unicode.Pd, unicode.C, unicode.Mn) {
		return -1
	}
	return r
}

func (k entryKey) isDN() bool {
	return !strings.HasPrefix(string(k), " ")
}

// mayBeWithin reports whether k may name the entry base, or one below it.
func (k entryKey) mayBeWithin(base entryKey) bool {
	if !k.isDN() || !base.isDN() {
		return k == base
	}
	return k == anyEntry || base == anyEntry || strings.HasSuffix(string(k), string(base))
}
