package udrcore_test

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// generator makes random requests over few names and values, so that they meet.
type generator struct {
	*rand.Rand
	existing []string // DNs
}

var (
	someRDNs  = []string{"ou=a", "ou=b", "OU=A", "cn=x", "cn=y", "CN=X", "cn=x y", "uid=u", "cn=x+sn=s", `cn=a\,b`, "cn=Жук"}
	someText  = []string{"x", "X", "y", "x y", " x  y ", "s", "u", "a", "xyz", "Жук"}
	someNames = []string{
		"cn", "commonName", "2.5.4.3", "cn;lang-en", "sn", "SN", "ou", "uid", "name", "description", "description", "displayName",
		"mail", "telephoneNumber", "sqn", "sqn", "msisdn", "seeAlso", "jpegPhoto", "objectClass",
	}
	someValues = map[string][]string{
		"mail":            {"a@example.org", "A@EXAMPLE.ORG", "b@example.org", "ж@example.org"},
		"telephoneNumber": {"+1 555 0100", "+1-555-0100", "+15550101"},
		"sqn":             {"0", "7", "10", "-3", "32", "seven"},
		"msisdn":          {"1555", "1 555", "1556", "155", "15x"},
		"seeAlso":         {"ou=a,dc=udr", "OU=A, DC=udr", "cn=x,dc=udr", "not a name"},
		"objectClass":     {"top", "person", "inetOrgPerson", "organizationalUnit", "extensibleObject", "PERSON", "unheardOf"},
		"hasSubordinates": {"TRUE", "FALSE"},
	}
)

func pick[T any](g *generator, from ...T) T { return from[g.IntN(len(from))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *generator) dn() string {
	switch dn := pick(g, g.existing...); g.IntN(40) {
	case 0:
		return pick(g, "no name", "cn=x,,dc=udr", "unheardOf=x,dc=udr", "cn=x,dc=elsewhere")
	case 1, 2, 3:
		return pick(g, someRDNs...) + "," + dn
	case 4, 5:
		return strings.ToUpper(dn[:2]) + dn[2:]
	default:
		return dn
	}
}

func (g *generator) name() string {
	if g.oneIn(40) {
		return pick(g, "unheardOf", "cn;unheard-of", "createTimestamp")
	}
	return pick(g, someNames...)
}

func (g *generator) value(name string) string {
	if values, ok := someValues[name]; ok {
		return pick(g, values...)
	}
	if name == "createTimestamp" {
		return "20200101000000Z"
	}
	return pick(g, someText...)
}

func (g *generator) filter(depth int) string {
	name := g.name()
	if g.oneIn(20) {
		name = "hasSubordinates"
	}
	value := g.value(name)
	start := string([]rune(strings.TrimSpace(value))[:1])
	switch n := g.IntN(15); {
	case n < 4 && depth > 0:
		return "(" + pick(g, "&", "|") + g.filter(depth-1) + g.filter(depth-1) + ")"
	case n < 6 && depth > 0:
		return "(!" + g.filter(depth-1) + ")"
	case n == 6:
		return "(" + name + "=*)"
	case n == 7, n == 8:
		return "(" + name + "=" + fmt.Sprintf(pick(g, "%s*", "%s*", "*%s", "*%s*"), start) + ")"
	case n == 9:
		return "(" + name + pick(g, ">=", "<=") + value + ")"
	case n == 10:
		return "(" + pick(g, "cn:", "cn:dn:", "ou:dn:", "cn:caseExactMatch:", ":caseExactMatch:", "cn:unheardOf:") + "=" + pick(g, someText...) + ")"
	}
	return "(" + name + "=" + value + ")"
}

func (g *generator) add() ldapwire.Op {
	dn := pick(g, someRDNs...) + "," + g.dn()
	var attributes []string
	switch g.IntN(7) {
	case 0:
		return addAlias(dn, g.dn())
	case 1, 2:
		attributes = []string{"objectClass: organizationalUnit"}
	default:
		attributes = []string{"objectClass: inetOrgPerson", "sn: s", "cn: x"}
	}
	if !g.oneIn(3) {
		attributes = append(attributes, "objectClass: extensibleObject")
	}
	if g.oneIn(15) {
		attributes = attributes[1:]
	}
	for range g.IntN(3) {
		name := g.name()
		attributes = append(attributes, name+": "+g.value(name))
	}
	return add(dn, attributes...)
}

func (g *generator) modify() ldapwire.Op {
	request := &ldapwire.ModifyRequest{DN: g.dn()}
	for range pick(g, 1, 1, 1, 2) {
		name := g.name()
		change := ldapwire.Change{Operation: ldapwire.ChangeOperation(g.IntN(3)), Attribute: ldapwire.Attribute{Type: name}}
		if name == "sqn" && g.oneIn(2) || g.oneIn(50) {
			change.Operation = ldapwire.ChangeIncrement
		}
		for range pick(g, 0, 1, 1, 1, 1, 2) {
			change.Attribute.Values = append(change.Attribute.Values, g.value(name))
		}
		request.Changes = append(request.Changes, change)
	}
	return request
}

func (g *generator) selection() []string {
	return pick(g, nil, nil, []string{"1.1"}, []string{"name", "mail"}, []string{"*", "structuralObjectClass", "creatorsName", "modifiersName"},
		[]string{"cn;lang-en", "unheardOf"}, []string{"entryDN", "hasSubordinates", "subschemaSubentry"})
}

func (g *generator) search() ldapwire.Op {
	request := search(pick(g, g.dn(), g.dn(), "dc=udr"), pick(g, g.filter(2), g.filter(1), "(objectClass=*)"), g.selection()...)
	request.Scope, request.DerefAliases = ldapwire.Scope(g.IntN(3)), ldapwire.DerefAliases(pick(g, 0, 0, 1, 2, 3))
	request.TypesOnly, request.SizeLimit = g.oneIn(10), pick[int32](g, 0, 0, 0, 0, 0, 2)
	return request
}

func (g *generator) request() (op ldapwire.Op, controls []ldapwire.Control) {
	switch n := g.IntN(20); {
	case n < 3:
		op = g.add()
	case n < 8:
		op = g.modify()
	case n < 9:
		op = remove(g.dn())
	case n < 11:
		op = &ldapwire.ModifyDNRequest{DN: g.dn(), NewRDN: pick(g, someRDNs...), DeleteOldRDN: g.oneIn(2), NewSuperior: pick(g, nil, new(g.dn()))}
	case n < 13:
		name := g.name()
		op = compare(g.dn(), name, g.value(name))
	default:
		op = g.search()
	}
	switch g.IntN(30) {
	case 0, 1, 2:
		controls = append(controls, asserting(g.filter(1)))
	case 3, 4:
		controls = append(controls, reading(pick(g, ldapext.OIDPreRead, ldapext.OIDPostRead), "*"))
	case 5:
		controls = append(controls, ldapwire.Control{Type: "1.2.3.4", Critical: g.oneIn(2)})
	}
	return op, controls
}
