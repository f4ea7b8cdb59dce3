package udrcore_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

var (
	startTxn = &ldapwire.ExtendedRequest{Name: ldapext.OIDTxnStart}
	whoAmI   = &ldapwire.ExtendedRequest{Name: ldapext.OIDWhoAmI}
	withTree = critical(ldapext.OIDSubtreeDelete, nil)
)

func bind(name, password string) *ldapwire.BindRequest {
	return &ldapwire.BindRequest{Version: 3, Name: name, Password: password}
}

func parseFilter(text string) ldapwire.Filter {
	packet, err := ldap.CompileFilter(text)
	if err != nil {
		panic(err)
	}
	f, err := ldapwire.DecodeFilter(packet.Bytes(), 1000)
	if err != nil {
		panic(err)
	}
	return f
}

func search(base, filter string, attributes ...string) *ldapwire.SearchRequest {
	return &ldapwire.SearchRequest{BaseDN: base, Scope: ldapwire.ScopeWholeSubtree, Filter: parseFilter(filter), Attributes: attributes}
}

func read(dn string, attributes ...string) *ldapwire.SearchRequest {
	return &ldapwire.SearchRequest{BaseDN: dn, Filter: ldapwire.Present{Type: "objectClass"}, Attributes: attributes}
}

func oneLevel(request *ldapwire.SearchRequest) *ldapwire.SearchRequest {
	request.Scope = ldapwire.ScopeSingleLevel
	return request
}

func dereferencing(request *ldapwire.SearchRequest) *ldapwire.SearchRequest {
	request.DerefAliases = ldapwire.DerefAlways
	return request
}

// add takes attributes as "name: value".
func add(dn string, attributes ...string) *ldapwire.AddRequest {
	request := &ldapwire.AddRequest{DN: dn}
	for _, line := range attributes {
		name, value, _ := strings.Cut(line, ": ")
		i := slices.IndexFunc(request.Attributes, func(a ldapwire.Attribute) bool { return a.Type == name })
		if i < 0 {
			i, request.Attributes = len(request.Attributes), append(request.Attributes, ldapwire.Attribute{Type: name})
		}
		request.Attributes[i].Values = append(request.Attributes[i].Values, value)
	}
	return request
}

func addUnit(dn string, attributes ...string) *ldapwire.AddRequest {
	return add(dn, append(attributes, "objectClass: organizationalUnit")...)
}

func addAlias(dn, target string) *ldapwire.AddRequest {
	return add(dn, "objectClass: alias", "objectClass: extensibleObject", "aliasedObjectName: "+target)
}

func addSubscriber(imsi string, attributes ...string) *ldapwire.AddRequest {
	return add("imsi="+imsi+","+subscribers, append(attributes, "objectClass: udrSubscriber")...)
}

func modify(dn string, operation ldapwire.ChangeOperation, name string, values ...string) *ldapwire.ModifyRequest {
	return &ldapwire.ModifyRequest{DN: dn, Changes: []ldapwire.Change{{Operation: operation, Attribute: ldapwire.Attribute{Type: name, Values: values}}}}
}

func replace(dn, name string, values ...string) *ldapwire.ModifyRequest {
	return modify(dn, ldapwire.ChangeReplace, name, values...)
}

func remove(dn string) *ldapwire.DeleteRequest { return &ldapwire.DeleteRequest{DN: dn} }

func rename(dn, newDN string) *ldapwire.ModifyDNRequest {
	rdn, parent, _ := strings.Cut(newDN, ",")
	return &ldapwire.ModifyDNRequest{DN: dn, NewRDN: rdn, DeleteOldRDN: true, NewSuperior: &parent}
}

func compare(dn, name, value string) *ldapwire.CompareRequest {
	return &ldapwire.CompareRequest{DN: dn, Assertion: ldapwire.Assertion{Type: name, Value: value}}
}

func endTxn(txn ldapwire.Control, commit bool) *ldapwire.ExtendedRequest {
	return &ldapwire.ExtendedRequest{Name: ldapext.OIDTxnEnd, Value: ldapext.TxnEnd{Commit: commit, ID: string(txn.Value)}.Encode()}
}

func cancel(id int32) *ldapwire.ExtendedRequest {
	return &ldapwire.ExtendedRequest{Name: ldapext.OIDCancel, Value: sequence(func(e *ber.Encoder) { e.Int(ber.Integer, id) })}
}

func critical(oid string, value []byte) ldapwire.Control {
	return ldapwire.Control{Type: oid, Critical: true, Value: value}
}

func asserting(filter string) ldapwire.Control {
	return critical(ldapext.OIDAssertion, ldapwire.AppendFilter(nil, parseFilter(filter)))
}

func actingFor(authzID string) ldapwire.Control {
	return critical(ldapext.OIDProxiedAuthz, []byte(authzID))
}

func paged(size int32, cookie string) ldapwire.Control {
	return critical(ldapext.OIDPagedResults, ldapext.Paging{Size: size, Cookie: cookie}.Encode())
}

func reading(oid string, attributes ...string) ldapwire.Control {
	return critical(oid, sequence(func(e *ber.Encoder) {
		for _, name := range attributes {
			e.String(ber.OctetString, name)
		}
	}))
}

// sortedBy takes a key with "-" before it for descending order.
func sortedBy(keys ...string) ldapwire.Control {
	return critical(ldapext.OIDSortRequest, sequence(func(e *ber.Encoder) {
		for _, key := range keys {
			name, reverse := strings.CutPrefix(key, "-")
			item := e.Open(ber.Sequence)
			e.String(ber.OctetString, name)
			if reverse {
				e.Bool(ber.Context|1, true)
			}
			e.Close(item)
		}
	}))
}

func sequence(fill func(*ber.Encoder)) []byte {
	var e ber.Encoder
	mark := e.Open(ber.Sequence)
	fill(&e)
	e.Close(mark)
	return e.Buf
}

// entryIn returns the entry in the value of a read control.
func entryIn(t testing.TB, value []byte) *ldapwire.SearchResultEntry {
	t.Helper()
	m, err := ldapwire.Decode(sequence(func(e *ber.Encoder) {
		e.Int(ber.Integer, 1)
		e.Buf = append(e.Buf, value...)
	}))
	testenv.Must(t, err)
	return m.Op.(*ldapwire.SearchResultEntry)
}
