package ldapwire_test

import (
	"net"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"
	"github.com/jimlambrt/gldap"

	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func same(t *testing.T, want, got any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

const filterText = `(&(cn=a\00)(|(sn>=b)(sn<=c))(!(mail=*))(l~=d)(o=e*f*g)(ou:dn:2.5.13.2:=h))`

var filter = ldapwire.And{
	ldapwire.EqualityMatch{Type: "cn", Value: "a\x00"},
	ldapwire.Or{ldapwire.GreaterOrEqual{Type: "sn", Value: "b"}, ldapwire.LessOrEqual{Type: "sn", Value: "c"}},
	ldapwire.Not{Filter: ldapwire.Present{Type: "mail"}},
	ldapwire.ApproxMatch{Type: "l", Value: "d"},
	ldapwire.Substrings{Type: "o", Initial: "e", Any: []string{"f"}, Final: "g"},
	ldapwire.ExtensibleMatch{MatchingRule: "2.5.13.2", Type: "ou", Value: "h", DNAttributes: true},
}

func TestAgreesWithGoLDAPAsClient(t *testing.T) {
	server := fakeldap.Start(t, fakeldap.On[*ldapwire.SearchRequest](func(r *fakeldap.Request) {
		r.Send(&ldapwire.SearchResultEntry{DN: "cn=Ж", Attributes: []ldapwire.Attribute{{Type: "jpegPhoto", Values: []string{"\xff\x00", ""}}}})
		r.Send(&ldapwire.SearchResultReference{URIs: []string{"ldap://other/"}})
		r.Send(&ldapwire.SearchResultDone{}, ldapwire.Control{Type: "1.2.3", Value: []byte("v")})
	}))
	client, err := ldap.DialURL(server.URL)
	testenv.Must(t, err)
	defer client.Close()

	testenv.Must(t, client.Bind("cn=a", "secret"))
	found, err := client.Search(ldap.NewSearchRequest("dc=x", ldap.ScopeSingleLevel, ldap.DerefAlways, 300, 70000, true,
		filterText, []string{"cn", "+"}, []ldap.Control{ldap.NewControlString("1.2.4", true, "w")}))
	testenv.Must(t, err)
	testenv.Must(t, client.Add(&ldap.AddRequest{DN: "cn=b", Attributes: []ldap.Attribute{{Type: "cn", Vals: []string{"b", "c"}}}}))
	modify := ldap.NewModifyRequest("cn=b", nil)
	modify.Delete("sn", nil)
	modify.Increment("sqn", "32")
	testenv.Must(t, client.Modify(modify))
	testenv.Must(t, client.ModifyDN(ldap.NewModifyDNRequest("cn=b", "cn=c", true, "dc=y")))
	equal, err := client.Compare("cn=c", "cn", "c")
	testenv.Must(t, err)
	testenv.Must(t, client.Del(ldap.NewDelRequest("cn=c", nil)))
	who, err := client.WhoAmI(nil)
	testenv.Must(t, err)

	same(t, []string{"\xff\x00", ""}, found.Entries[0].GetAttributeValues("jpegPhoto"))
	same(t, []any{"cn=Ж", "ldap://other/", "1.2.3", true, "dn:cn=a"},
		[]any{found.Entries[0].DN, found.Referrals[0], found.Controls[0].GetControlType(), equal, who.AuthzID})
	var arrived []ldapwire.Op
	for _, r := range server.Received() {
		arrived = append(arrived, r.Op)
	}
	same(t, []ldapwire.Control{{Type: "1.2.4", Critical: true, Value: []byte("w")}}, server.Received()[1].Controls)
	same(t, []ldapwire.Op{
		&ldapwire.BindRequest{Version: 3, Name: "cn=a", Password: "secret"},
		&ldapwire.SearchRequest{BaseDN: "dc=x", Scope: ldapwire.ScopeSingleLevel, DerefAliases: ldapwire.DerefAlways,
			SizeLimit: 300, TimeLimit: 70000, TypesOnly: true, Filter: filter, Attributes: []string{"cn", "+"}},
		&ldapwire.AddRequest{DN: "cn=b", Attributes: []ldapwire.Attribute{{Type: "cn", Values: []string{"b", "c"}}}},
		&ldapwire.ModifyRequest{DN: "cn=b", Changes: []ldapwire.Change{
			{Operation: ldapwire.ChangeDelete, Attribute: ldapwire.Attribute{Type: "sn"}},
			{Operation: ldapwire.ChangeIncrement, Attribute: ldapwire.Attribute{Type: "sqn", Values: []string{"32"}}},
		}},
		&ldapwire.ModifyDNRequest{DN: "cn=b", NewRDN: "cn=c", DeleteOldRDN: true, NewSuperior: new("dc=y")},
		&ldapwire.CompareRequest{DN: "cn=c", Assertion: ldapwire.Assertion{Type: "cn", Value: "c"}},
		&ldapwire.DeleteRequest{DN: "cn=c"},
		&ldapwire.ExtendedRequest{Name: "1.3.6.1.4.1.4203.1.11.3"},
	}, arrived)
}

// startGldap serves answers that repeat what gldap understood of each request.
func startGldap(t *testing.T) string {
	routes, err := gldap.NewMux()
	testenv.Must(t, err)
	answer := func(w *gldap.ResponseWriter, r *gldap.Request, application int, understood string) {
		_ = w.Write(r.NewResponse(gldap.WithApplicationCode(application), gldap.WithResponseCode(gldap.ResultBusy), gldap.WithDiagnosticMessage(understood)))
	}
	testenv.Must(t, routes.Bind(func(w *gldap.ResponseWriter, r *gldap.Request) {
		m, _ := r.GetSimpleBindMessage()
		answer(w, r, gldap.ApplicationBindResponse, m.UserName+" "+string(m.Password))
	}))
	testenv.Must(t, routes.Search(func(w *gldap.ResponseWriter, r *gldap.Request) {
		m, _ := r.GetSearchMessage()
		_ = w.Write(r.NewSearchResponseEntry(m.BaseDN, gldap.WithAttributes(map[string][]string{"asked": m.Attributes})))
		answer(w, r, gldap.ApplicationSearchResultDone, m.Filter)
	}))
	testenv.Must(t, routes.Add(func(w *gldap.ResponseWriter, r *gldap.Request) {
		m, _ := r.GetAddMessage()
		answer(w, r, gldap.ApplicationAddResponse, m.DN+" "+m.Attributes[0].Type+" "+m.Attributes[0].Vals[1])
	}))
	testenv.Must(t, routes.Modify(func(w *gldap.ResponseWriter, r *gldap.Request) {
		m, _ := r.GetModifyMessage()
		answer(w, r, gldap.ApplicationModifyResponse, m.DN+" "+m.Changes[0].Modification.Type)
	}))
	testenv.Must(t, routes.Delete(func(w *gldap.ResponseWriter, r *gldap.Request) {
		m, _ := r.GetDeleteMessage()
		answer(w, r, gldap.ApplicationDelResponse, m.DN)
	}))
	server, err := gldap.NewServer()
	testenv.Must(t, err)
	testenv.Must(t, server.Router(routes))
	addr := testenv.FreeAddr(t)
	go func() { _ = server.Run(addr) }()
	t.Cleanup(func() { _ = server.Stop() })
	testenv.Eventually(t, "gldap listens", server.Ready)
	return addr
}

func TestAgreesWithGldapAsServer(t *testing.T) {
	conn, err := net.Dial("tcp", startGldap(t))
	testenv.Must(t, err)
	defer conn.Close()
	r := ldapwire.NewReader(conn)
	attribute := ldapwire.Attribute{Type: "cn", Values: []string{"b", "Ж"}}

	for i, c := range []struct {
		op         ldapwire.Op
		understood string
	}{
		{&ldapwire.BindRequest{Version: 3, Name: "cn=a", Password: "secret"}, "cn=a secret"},
		// gldap cannot print an extensible match with dnAttributes, the last part.
		{&ldapwire.SearchRequest{BaseDN: "dc=x", Filter: filter[:5], Attributes: []string{"cn", "+"}}, `(&(cn=a\00)(|(sn>=b)(sn<=c))(!(mail=*))(l~=d)(o=e*f*g))`},
		{&ldapwire.AddRequest{DN: "cn=b", Attributes: []ldapwire.Attribute{attribute}}, "cn=b cn Ж"},
		{&ldapwire.ModifyRequest{DN: "cn=b", Changes: []ldapwire.Change{{Operation: ldapwire.ChangeReplace, Attribute: attribute}}}, "cn=b cn"},
		{&ldapwire.DeleteRequest{DN: "cn=b"}, "cn=b"},
	} {
		id := int32(i + 1)
		_, err := conn.Write(ldapwire.Message{ID: id, Op: c.op}.Append(nil))
		testenv.Must(t, err)
		got, err := r.Read()
		testenv.Must(t, err)
		if entry, ok := got.Op.(*ldapwire.SearchResultEntry); ok {
			same(t, &ldapwire.SearchResultEntry{DN: "dc=x", Attributes: []ldapwire.Attribute{{Type: "asked", Values: []string{"cn", "+"}}}}, entry)
			got, err = r.Read()
			testenv.Must(t, err)
		}
		// "Unused" is gldap's matched DN when none is set.
		want := ldapwire.ResponseTo(c.op, ldapwire.Result{Code: ldapwire.Busy, MatchedDN: "Unused", Diagnostic: c.understood})
		same(t, ldapwire.Message{ID: id, Op: want}, got)
	}
}
