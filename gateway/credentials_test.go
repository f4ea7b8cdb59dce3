package gateway_test

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// usernameToken has the form of the example in TS 29.335 §6.6.
func usernameToken(name, password string) string {
	return `<wsse:Security xmlns:wsse="http://schemas.xmlsoap.org/ws/2003/06/secext"><wsse:UsernameToken><wsse:Username>` + name +
		"\n  </wsse:Username>" + `<wsse:Password Type="wsse:PasswordText">` + password + `</wsse:Password></wsse:UsernameToken></wsse:Security>`
}

// boundAs returns the name that a client's requests run under, or the status of its refusal.
func boundAs(c dt.Client) any {
	reply := c.Do(dt.WhoAmI)
	if reply.Status != http.StatusOK {
		return reply.Status
	}
	return strings.TrimPrefix(string(reply.Responses[0].Value), "dn:")
}

func TestCredentialsBecomeTheBind(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	const url = "http://fe.example:8080/notify"
	same(t, "cn=Жук 中", boundAs(r.As("cn=Жук 中", "p:é")))
	same(t, url, boundAs(r.WithBlocks(usernameToken(url, " p&amp; "))))

	var passwords []string
	for _, bind := range fakeldap.Only[*ldapwire.BindRequest](r.ldap.Received()) {
		passwords = append(passwords, bind.Op.(*ldapwire.BindRequest).Password)
	}
	same(t, []string{"p:é", " p& "}, passwords)
}

func TestWhatCouldBindAnonymouslyNeverReachesTheServer(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	digest := strings.Replace(usernameToken("cn=fe", "x"), "PasswordText", "PasswordDigest", 1)
	for _, c := range []dt.Client{
		r.As("", ""), r.As("cn=fe", ""), r.As("", "p"), r.WithBlocks(usernameToken("cn=fe", "")), r.WithBlocks(digest),
		r.As("", "").WithHeader("Authorization", "Bearer x"),
	} {
		c.Do().Want(t, 401, "!authenticationFailed")
	}
	same(t, 0, len(fakeldap.Only[*ldapwire.BindRequest](r.ldap.Received())))
}

func TestAnonymousAccessAndEmptyPasswordsAreSeparateOptions(t *testing.T) {
	anonymous := newRig(t, gateway.Config{AllowAnonymous: true}, nil)
	same(t, []any{"", 401}, []any{boundAs(anonymous.As("", "")), boundAs(anonymous.As("cn=fe", ""))})
	empty := newRig(t, gateway.Config{AllowEmptyPassword: true}, nil)
	same(t, []any{401, "cn=fe"}, []any{boundAs(empty.As("", "")), boundAs(empty.As("cn=fe", ""))})
}

func TestTheBindTemplateEscapes(t *testing.T) {
	r := newRig(t, gateway.Config{BindTemplate: "uid={user},ou=people"}, nil)
	for name, want := range map[string]string{
		"hss":          "uid=hss,ou=people",
		"a,ou=admins":  `uid=a\,ou=admins,ou=people`,
		"#Ж+":          `uid=\#Ж\+,ou=people`,
		"cn=fe,dc=udr": "cn=fe,dc=udr",
	} {
		same(t, want, boundAs(r.As(name, "p")))
	}
}

func TestTheServiceIdentityIsForLoopbackOnly(t *testing.T) {
	r := newRig(t, gateway.Config{ServiceIdentity: gateway.Identity{Name: "cn=sidecar", Password: "p"}}, nil)
	same(t, "cn=sidecar", boundAs(r.As("", "")))
	same(t, "cn=fe", boundAs(r.Client))
	same(t, 401, boundAs(r.As("", "").WithHeader("Host", "rebound.example")))

	fromAfar := httptest.NewRequest(http.MethodPost, "http://localhost/ud", strings.NewReader(dt.Batch("")))
	recorder := httptest.NewRecorder()
	r.gateway.ServeHTTP(recorder, fromAfar) // its RemoteAddr is not loopback
	same(t, 401, recorder.Code)
}

// overTLS serves the rig's gateway on HTTPS, and returns a maker of clients.
func (r rig) overTLS(clientAuth tls.ClientAuthType) func(commonName string) dt.Client {
	authority := testenv.Certificates(r.t)
	server := httptest.NewUnstartedServer(r.gateway)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{authority.Issue(r.t, "gateway").TLS}, ClientCAs: authority.Roots, ClientAuth: clientAuth}
	server.StartTLS()
	r.t.Cleanup(server.Close)
	return func(commonName string) dt.Client {
		c := dt.New(r.t, server.URL+"/ud", "", "")
		c.HTTP.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: authority.Roots, Certificates: []tls.Certificate{authority.Issue(r.t, commonName).TLS}}
		return c
	}
}

func TestAVerifiedCertificateGivesItsIdentity(t *testing.T) {
	r := newRig(t, gateway.Config{ClientCertificates: map[string]gateway.Identity{"hss-1.example": {Name: "cn=hss-1", Password: "p"}}}, nil)
	client := r.overTLS(tls.VerifyClientCertIfGiven)
	same(t, []any{"cn=hss-1", 401}, []any{boundAs(client("hss-1.example")), boundAs(client("other.example"))})
	same(t, 401, boundAs(r.overTLS(tls.RequireAnyClientCert)("hss-1.example")))
}

func TestARevokedPasswordStopsWorking(t *testing.T) {
	var code atomic.Int32
	var config gateway.Config
	config.Pool.Recheck = 20 * time.Millisecond
	r := newRig(t, config, fakeldap.On[*ldapwire.BindRequest](func(r *fakeldap.Request) { r.Answer(ldapwire.ResultCode(code.Load())) }))
	same(t, "cn=fe", boundAs(r.Client))
	code.Store(int32(ldapwire.Busy))
	testenv.Eventually(t, "a busy server gives 503", func() bool { return boundAs(r.Client) == 503 })
	code.Store(int32(ldapwire.InvalidCredentials))
	testenv.Eventually(t, "the password is refused", func() bool { return boundAs(r.Client) == 401 })
}

func TestAConfigurationErrorNamesItsKey(t *testing.T) {
	for key, config := range map[string]gateway.Config{
		"bind_template":        {BindTemplate: "uid=user"},
		"service_identity":     {ServiceIdentity: gateway.Identity{Name: "cn=a"}},
		"client_certificates":  {ClientCertificates: map[string]gateway.Identity{"a": {}}},
		"notify_targets.hss-1": {NotifyTargets: map[string]string{"hss-1": "ftp://u:hidden@host"}},
		"notify_from":          {NotifyFrom: gateway.NotifyFrom{Name: "udr"}},
		"notify_from.networks": {NotifyFrom: gateway.NotifyFrom{Networks: []string{"loopback"}}},
		"held_bodies":          limited(gateway.Limits{HeldBodies: 1}),
		"key_file":             {Sensitive: gateway.Sensitive{Attributes: []string{"authKey"}}},
		"vouch_for":            {VouchFor: []string{"everything"}},
		"upstream":             {},
	} {
		if _, err := gateway.New(config); err == nil || !strings.Contains(err.Error(), key) || strings.Contains(err.Error(), "hidden") {
			t.Errorf("%s: got %v", key, err)
		}
	}
}
