package e2e

import (
	"context"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore"
)

// Both directories have a front end that may only read, and one that may write.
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
	core, err := udrcore.Open(t.Context(), udrcore.Config{
		Data:          t.TempDir(),
		AdminPassword: testenv.AdminPassword,
		Applications:  map[string]udrcore.Application{"read": rights("read"), "write": rights("read", "add", "modify", "delete")},
		FrontEnds: []udrcore.FrontEnd{
			{ID: "reader", BindDN: readerDN, Application: "read", Password: password},
			{ID: "writer", Application: "write", Password: password, ProxyFor: []string{"reader"}},
		},
	})
	testenv.Must(t, err)
	listener := testenv.Listen(t)
	go func() { _ = core.ServeLDAP(listener) }()
	t.Cleanup(func() { testenv.Must(t, core.Shutdown(context.Background())) })
	return "ldap://" + listener.Addr().String()
}

func startSlapd(t *testing.T) string {
	account := func(dn, cn, more string) string {
		return "dn: " + dn + "\nobjectClass: person\ncn: " + cn + "\nsn: fe\nuserPassword: " + password + "\n" + more + "\n"
	}
	return testenv.StartSlapd(t, testenv.SlapdOptions{
		// With more threads, slapd 2.5 can crash at the end of a transaction.
		Global:   "authz-policy to\nthreads 2",
		Database: `access to * by dn.exact="` + writerDN + `" write by users read by anonymous auth`,
		LDIF:     account(readerDN, "читатель", "") + account(writerDN, "writer", "authzTo: dn.exact:"+readerDN+"\n"),
	}).URL
}

// onBoth runs a test through a gateway in front of each directory, as the writer.
func onBoth(t *testing.T, test func(t *testing.T, c dt.Client)) {
	for name, start := range map[string]func(*testing.T) string{"core": startCore, "slapd": startSlapd} {
		t.Run(name, func(t *testing.T) {
			var config gateway.Config
			config.Pool.Upstreams = []string{start(t)}
			g, err := gateway.New(config)
			testenv.Must(t, err)
			t.Cleanup(g.Close)
			server := httptest.NewServer(g)
			t.Cleanup(server.Close)
			c := dt.New(t, server.URL+"/ud", writerDN, password)
			c.Do(dt.Add(people, "objectClass=organizationalUnit", "ou=people")).Want(t, 200, "success")
			test(t, c)
		})
	}
}

func onSlapd(t *testing.T) bool {
	return strings.HasSuffix(t.Name(), "/slapd")
}

func dnOf(uid string) string {
	return "uid=" + uid + "," + people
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
