package e2e

import (
	"context"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore"
)

// Each directory has a front end that may only read, and one that may write.
const (
	people   = "ou=people,dc=udr"
	readerDN = "cn=читатель,dc=udr"
	writerDN = "cn=writer,dc=udr"
	password = "пароль 密码"
)

func startCore(t *testing.T) string {
	rights := func(allow ...string) udrcore.Application {
		return udrcore.Application{Access: []udrcore.AccessRule{{Subtree: testenv.Suffix, Allow: allow}}}
	}
	udr, err := udrcore.Open(t.Context(), udrcore.Config{
		Data:          t.TempDir(),
		AdminPassword: testenv.AdminPassword,
		Applications:  map[string]udrcore.Application{"read": rights("read"), "write": rights("read", "add", "modify", "delete", "subscribe")},
		History:       udrcore.History{Keep: time.Hour},
		FrontEnds: []udrcore.FrontEnd{
			{ID: "reader", BindDN: readerDN, Application: "read", Password: password},
			{ID: "writer", Application: "write", Password: password, ProxyFor: []string{"reader"}},
		},
	})
	testenv.Must(t, err)
	listener := testenv.Listen(t)
	go func() { _ = udr.ServeLDAP(listener) }()
	t.Cleanup(func() { testenv.Must(t, udr.Shutdown(context.Background())) })
	return "ldap://" + listener.Addr().String()
}

func slapdAccount(dn, cn, more string) string {
	return "dn: " + dn + "\nobjectClass: person\ncn: " + cn + "\nsn: fe\nuserPassword: " + password + "\n" + more + "\n"
}

func slapdOptions() testenv.SlapdOptions {
	return testenv.SlapdOptions{
		// With more threads, slapd 2.5 can crash at the end of a transaction.
		Global:   "authz-policy to\nthreads 2",
		Database: `access to * by dn.exact="` + writerDN + `" write by users read by anonymous auth`,
		LDIF:     slapdAccount(readerDN, "читатель", "") + slapdAccount(writerDN, "writer", "authzTo: dn.exact:"+readerDN+"\n"),
	}
}

func startSlapd(t *testing.T) string {
	return testenv.StartSlapd(t, slapdOptions()).URL
}

func startSlapdWithOverlays(t *testing.T) string {
	options := slapdOptions()
	options.Global += "\nmoduleload sssvlv\nmoduleload syncprov"
	options.Database += "\noverlay sssvlv\nsssvlv-max 8\noverlay syncprov\nsyncprov-sessionlog 100"
	return testenv.StartSlapd(t, options).URL
}

// A backend is a make of directory, by its name in the manual's table.
type backend struct {
	name string
	// start returns a directory that has both front ends, and no people.
	start func(*testing.T) *testenv.Directory
}

var (
	core     = backend{"core", func(t *testing.T) *testenv.Directory { return &testenv.Directory{URL: startCore(t)} }}
	slapd    = backend{"OpenLDAP", func(t *testing.T) *testenv.Directory { return &testenv.Directory{URL: startSlapdWithOverlays(t)} }}
	ds389    = backend{"389", shared(testenv.Start389, prepare389)}
	samba    = backend{"Samba", shared(testenv.StartSamba, prepareSamba)}
	apacheDS = backend{"ApacheDS", shared(testenv.StartApacheDS, prepareApacheDS)}

	backends = []backend{core, slapd, ds389, samba, apacheDS}
)

// shared starts a server for the first test that needs it, and empties it for each.
func shared(start func(testing.TB) *testenv.Directory, prepare func(*testing.T, *ldap.Conn)) func(*testing.T) *testenv.Directory {
	var running *testenv.Directory
	return func(t *testing.T) *testenv.Directory {
		if running == nil {
			d := start(testenv.Lasting(t))
			prepare(t, d.Connect(t))
			running = d
		}
		admin := running.Connect(t)
		found, err := admin.Search(&ldap.SearchRequest{BaseDN: people, Scope: ldap.ScopeWholeSubtree, Filter: "(objectClass=*)", Attributes: []string{"1.1"}})
		if ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject) {
			return running
		}
		testenv.Must(t, err)
		slices.SortFunc(found.Entries, func(a, b *ldap.Entry) int { return len(b.DN) - len(a.DN) })
		for _, entry := range found.Entries {
			testenv.Must(t, admin.Del(ldap.NewDelRequest(entry.DN, nil)))
		}
		return running
	}
}

func addFrontEnds(t *testing.T, admin *ldap.Conn) {
	for _, dn := range []string{readerDN, writerDN} {
		testenv.Add(t, admin, dn, "objectClass=person", strings.TrimSuffix(dn, ",dc=udr"), "sn=fe", "userPassword="+password)
	}
}

func prepare389(t *testing.T, admin *ldap.Conn) {
	testenv.Replace(t, admin, "cn=config", "passwordStorageScheme", "CLEAR") // as slapd stores it
	addFrontEnds(t, admin)
	testenv.Replace(t, admin, testenv.Suffix, "aci",
		`(targetattr="*||creatorsName||createTimestamp")(version 3.0; acl "read"; allow (read,search,compare) userdn="ldap:///all";)`,
		`(targetattr="*")(version 3.0; acl "write"; allow (all,proxy) userdn="ldap:///`+writerDN+`";)`)
	for _, feature := range []string{ldapext.OIDListView, ldapext.OIDSyncRequest} {
		testenv.Replace(t, admin, "oid="+feature+",cn=features,cn=config", "aci", `(targetattr!="aci")(version 3.0; acl "use"; allow (read,search) userdn="ldap:///all";)`)
	}
}

func prepareSamba(t *testing.T, admin *ldap.Conn) {
	for _, dn := range []string{readerDN, writerDN} {
		testenv.Add(t, admin, dn, "objectClass=user", "userAccountControl=512", "unicodePwd="+testenv.UnicodePwd(password))
	}
	testenv.Replace(t, admin, "cn=Domain Admins,cn=Users,dc=udr", "member", "cn=Administrator,cn=Users,dc=udr", writerDN)
}

func prepareApacheDS(t *testing.T, admin *ldap.Conn) {
	addFrontEnds(t, admin)
	grant := func(tag, users, grants string) string {
		return `{ identificationTag "` + tag + `", precedence 1, authenticationLevel simple, itemOrUserFirst userFirst: { userClasses { ` + users +
			` }, userPermissions { { protectedItems { entry, allUserAttributeTypesAndValues }, grantsAndDenials { ` + grants + ` } } } } }`
	}
	testenv.Add(t, admin, "cn=access,dc=udr", "objectClass=subentry|accessControlSubentry", "cn=access", "subtreeSpecification={}", "prescriptiveACI="+
		grant("read", "allUsers", "grantRead, grantBrowse, grantReturnDN, grantCompare, grantFilterMatch, grantDiscloseOnError")+"|"+
		grant("own", "thisEntry", "grantAdd, grantRemove, grantModify")+"|"+
		grant("write", `name { "`+writerDN+`" }`, "grantAdd, grantRemove, grantModify, grantRename, grantImport, grantExport"))
}

// front returns the writer's client for a gateway in front of a directory, in which it
// has added the entry for people. One with the default settings runs in this process,
// where the race detector sees it.
func front(t *testing.T, d *testenv.Directory, arguments ...string) dt.Client {
	var c dt.Client
	if len(arguments) == 0 && d.CAFile == "" && os.Getenv("TEST_BINARY") == "" {
		var config gateway.Config
		config.Pool.Upstreams = []string{d.URL}
		g, err := gateway.New(config)
		testenv.Must(t, err)
		t.Cleanup(g.Close)
		server := httptest.NewServer(g)
		t.Cleanup(server.Close)
		c = dt.New(t, server.URL+"/ud", writerDN, password)
	} else {
		t.Setenv("UDGATE_CLIENT_TLS_CA_FILE", d.CAFile)
		c = startServer(t, "gateway", append(arguments, "--upstream", d.URL)...).As(writerDN, password)
	}
	c.Do(dt.Add(people, "objectClass=organizationalUnit", "ou=people")).Want(t, 200, "success")
	return c
}

// on runs a test through a gateway in front of each of some directories.
func on(t *testing.T, some []backend, test func(t *testing.T, c dt.Client)) {
	for _, b := range some {
		t.Run(b.name, func(t *testing.T) { test(t, front(t, b.start(t))) })
	}
}

// runsOn reports whether a test that on has started has one of these directories.
func runsOn(t *testing.T, some ...backend) bool {
	return slices.ContainsFunc(some, func(b backend) bool { return strings.HasSuffix(t.Name(), "/"+b.name) })
}

func dnOf(uid string) string {
	return "cn=" + uid + "," + people
}

func person(uid string, more ...string) string {
	return dt.Add(dnOf(uid), append([]string{"objectClass=inetOrgPerson", "uid=" + uid, "cn=" + uid, "sn=" + uid}, more...)...)
}

func same(t *testing.T, want, got any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func testCertificate(t *testing.T) []byte {
	return testenv.Certificates(t).Issue(t, "subscriber").TLS.Certificate[0]
}

// sorted is for values whose order each server chooses.
func sorted(values []string) []string {
	return slices.Sorted(slices.Values(values))
}

// sameDN ignores case, which Active Directory changes.
func sameDN(t *testing.T, want, got string) {
	t.Helper()
	same(t, strings.ToLower(want), strings.ToLower(got))
}
