package bench

import (
	"strconv"

	"github.com/udgate/udgate/ldapwire"
)

// A Population is a number of made-up subscribers of the test network 001-01, below the
// entry ou=bench. Each is one inetOrgPerson, so that any LDAP server takes it with no schema
// of its own.
type Population struct {
	Suffix string
	Size   int
	// Example makes each the example model's seven entries instead.
	Example bool
}

// IdentityAttribute holds the number of an inetOrgPerson. Index it on the server.
const IdentityAttribute = "employeeNumber"

// Base returns the DN of the subscribers' parent.
func (p Population) Base() string {
	return "ou=bench," + p.Suffix
}

// tenDigits gives each i its own. Those of the example come in no order.
func (p Population) tenDigits(i int, stride int64) string {
	n := int64(i)
	if p.Example {
		n = (n + 1) * stride % 1e10
	}
	return strconv.FormatInt(1e10+n, 10)[1:]
}

// The strides share no factor with ten.
func (p Population) imsi(i int) string   { return "00101" + p.tenDigits(i, 6180339887) }
func (p Population) msisdn(i int) string { return "1555" + p.tenDigits(i, 4142135623) }

// DN returns that of the entry of subscriber i which is read and updated.
func (p Population) DN(i int) string {
	if p.Example {
		return "profile=eps," + p.Root(i)
	}
	return p.Root(i)
}

// Root returns the DN of the topmost entry of subscriber i.
func (p Population) Root(i int) string {
	if p.Example {
		return "imsi=" + p.imsi(i) + ",ou=bench," + p.Suffix
	}
	return "uid=" + p.imsi(i) + ",ou=bench," + p.Suffix
}

// attributes takes names and values by turns. A name that is given again adds a value.
func attributes(pairs ...string) (list []ldapwire.Attribute) {
	for i := 0; i < len(pairs); i += 2 {
		if i == 0 || pairs[i] != pairs[i-2] {
			list = append(list, ldapwire.Attribute{Type: pairs[i]})
		}
		list[len(list)-1].Values = append(list[len(list)-1].Values, pairs[i+1])
	}
	return list
}

func entry(dn string, pairs ...string) *ldapwire.AddRequest {
	return &ldapwire.AddRequest{DN: dn, Attributes: attributes(pairs...)}
}

// Parents returns the entries that the subscribers' lie below.
func (p Population) Parents() []*ldapwire.AddRequest {
	parents := []*ldapwire.AddRequest{entry(p.Base(), "objectClass", "organizationalUnit", "ou", "bench")}
	if p.Example {
		parents = append(parents, entry(p.aliasBase(), "objectClass", "organizationalUnit", "ou", "bench-ids"))
	}
	return parents
}

// Subscriber returns the entries of subscriber i, its root first.
func (p Population) Subscriber(i int) []*ldapwire.AddRequest {
	if p.Example {
		return p.exampleSubscriber(i)
	}
	return []*ldapwire.AddRequest{entry(p.Root(i),
		"objectClass", "inetOrgPerson",
		"uid", p.imsi(i),
		IdentityAttribute, p.msisdn(i),
		"cn", "Subscriber "+strconv.Itoa(i),
		"sn", strconv.Itoa(i),
		"mail", p.imsi(i)+"@"+homeDomain,
		"mobile", "+"+p.msisdn(i),
		"employeeType", "postpaid",
		"l", "tracking area "+strconv.Itoa(i%1000),
		"description", "active",
	)}
}

// A query is a search, and the one entry that it must return: how many attributes that
// has, and a value that only it has.
type query struct {
	*ldapwire.SearchRequest
	attributes  int
	name, value string
}

func (q query) String() string { return q.name + "=" + q.value + " at " + q.BaseDN }

func (p Population) query(i int) query {
	search := &ldapwire.SearchRequest{BaseDN: p.DN(i), Filter: ldapwire.Present{Type: "objectClass"}}
	if p.Example {
		return query{search, epsAttributes, "ambrUplink", uplink(i)}
	}
	return query{search, personAttributes, IdentityAttribute, p.msisdn(i)}
}

func (p Population) queryIdentity(i int) query {
	q := query{nil, personAttributes, IdentityAttribute, p.msisdn(i)}
	if p.Example {
		q.attributes, q.name = rootAttributes, "msisdn"
	}
	q.SearchRequest = &ldapwire.SearchRequest{BaseDN: p.Base(), Scope: ldapwire.ScopeWholeSubtree, Filter: ldapwire.EqualityMatch{Type: q.name, Value: q.value}}
	return q
}

const personAttributes = 10

func (p Population) update(i int, value string) *ldapwire.ModifyRequest {
	name := "description"
	if p.Example {
		name = "mmeHost"
	}
	change := ldapwire.Change{Operation: ldapwire.ChangeReplace, Attribute: ldapwire.Attribute{Type: name, Values: []string{value}}}
	return &ldapwire.ModifyRequest{DN: p.DN(i), Changes: []ldapwire.Change{change}}
}
