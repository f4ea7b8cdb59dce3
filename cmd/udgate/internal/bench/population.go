package bench

import (
	"strconv"

	"github.com/udgate/udgate/ldapwire"
)

// A Population is a number of made-up subscribers of the test network 001-01,
// below the entry ou=bench. They are inetOrgPerson entries, so that any LDAP
// server takes them with no schema of its own.
type Population struct {
	Suffix string
	Size   int
}

// IdentityAttribute holds a subscriber's number. Index it on the server.
const IdentityAttribute = "employeeNumber"

// attributeCount is how many attributes a subscriber has.
const attributeCount = 10

// Base returns the DN of the subscribers' parent.
func (p Population) Base() string {
	return "ou=bench," + p.Suffix
}

func imsi(i int) string   { return "00101" + strconv.Itoa(1e10 + i)[1:] }
func msisdn(i int) string { return "1555" + strconv.Itoa(1e10 + i)[1:] }

// DN returns that of subscriber i.
func (p Population) DN(i int) string {
	return "uid=" + imsi(i) + ",ou=bench," + p.Suffix
}

func attributes(pairs ...string) []ldapwire.Attribute {
	list := make([]ldapwire.Attribute, len(pairs)/2)
	for i := range list {
		list[i] = ldapwire.Attribute{Type: pairs[2*i], Values: pairs[2*i+1 : 2*i+2]}
	}
	return list
}

// Parent returns the entry at Base.
func (p Population) Parent() *ldapwire.AddRequest {
	return &ldapwire.AddRequest{DN: p.Base(), Attributes: attributes("objectClass", "organizationalUnit", "ou", "bench")}
}

// Subscriber returns the entry of subscriber i.
func (p Population) Subscriber(i int) *ldapwire.AddRequest {
	return &ldapwire.AddRequest{DN: p.DN(i), Attributes: attributes(
		"objectClass", "inetOrgPerson",
		"uid", imsi(i),
		IdentityAttribute, msisdn(i),
		"cn", "Subscriber "+strconv.Itoa(i),
		"sn", strconv.Itoa(i),
		"mail", imsi(i)+"@ims.mnc001.mcc001.3gppnetwork.org",
		"mobile", "+"+msisdn(i),
		"employeeType", "postpaid",
		"l", "tracking area "+strconv.Itoa(i%1000),
		"description", "active",
	)}
}

func (p Population) query(i int) *ldapwire.SearchRequest {
	return &ldapwire.SearchRequest{BaseDN: p.DN(i), Filter: ldapwire.Present{Type: "objectClass"}}
}

func (p Population) queryIdentity(i int) *ldapwire.SearchRequest {
	return &ldapwire.SearchRequest{BaseDN: p.Base(), Scope: ldapwire.ScopeWholeSubtree, Filter: ldapwire.EqualityMatch{Type: IdentityAttribute, Value: msisdn(i)}}
}

func (p Population) update(i int, value string) *ldapwire.ModifyRequest {
	change := ldapwire.Change{Operation: ldapwire.ChangeReplace, Attribute: attributes("description", value)[0]}
	return &ldapwire.ModifyRequest{DN: p.DN(i), Changes: []ldapwire.Change{change}}
}
