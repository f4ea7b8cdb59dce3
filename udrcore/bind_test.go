package udrcore_test

import (
	"fmt"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/udgate/udgate/internal/password"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

func withFrontEnds(t *testing.T, log *zap.Logger) *server {
	return serve(t, udrcore.Config{
		Demo: true, Logger: log,
		Applications: map[string]udrcore.Application{
			"hss":  {Access: []udrcore.AccessRule{{Subtree: subscribers, Allow: []string{"read", "modify"}}}},
			"none": {},
		},
		FrontEnds: []udrcore.FrontEnd{
			{ID: "hss-1", Application: "hss", Cluster: "east", Password: "pw-one"},
			{ID: "hss-2", Application: "hss", Cluster: "east", PasswordHash: password.New("pw-two").String(), BindDN: "uid=two,o=elsewhere"},
			{ID: "near", Application: "hss", Unauthenticated: true, Networks: []string{"127.0.0.0/8"}},
			{ID: "far", Application: "hss", Unauthenticated: true, Password: "pw-far", Networks: []string{"192.0.2.0/24"}},
			{ID: "portal", Application: "none", Password: "pw-portal", ProxyFor: []string{"hss-1"}},
			{ID: "a,b=c", Application: "none", Password: "pw-odd", ProxyFor: []string{"*"}},
		},
	})
}

func TestBindGivesAnIdentityOrNone(t *testing.T) {
	core, logs := observer.New(zap.DebugLevel)
	s := withFrontEnds(t, zap.New(core))
	for _, c := range []struct {
		request *ldapwire.BindRequest
		code    ldapwire.ResultCode
		becomes string
	}{
		{bind("hss-1", "pw-one"), ldapwire.Success, "dn:cn=hss-1,dc=udr"},
		{bind("CN=HSS-1, DC=udr", "pw-one"), ldapwire.Success, "dn:cn=hss-1,dc=udr"},
		{bind("hss-2", "pw-one"), ldapwire.InvalidCredentials, ""},
		{bind("hss-2", "pw-two"), ldapwire.Success, "dn:uid=two,o=elsewhere"},
		{bind("hss-2", "pw-one"), ldapwire.InvalidCredentials, ""},
		{bind("uid=two,o=elsewhere", "pw-two"), ldapwire.Success, "dn:uid=two,o=elsewhere"},
		{bind("east", "pw-two"), ldapwire.Success, "dn:cn=east,dc=udr"},
		{bind("east", "pw-portal"), ldapwire.InvalidCredentials, ""},
		{bind("a,b=c", "pw-odd"), ldapwire.Success, `dn:cn=a\2Cb\3Dc,dc=udr`},
		{bind("pw-in-the-wrong-field", "x"), ldapwire.InvalidCredentials, ""},
		{bind("", "pw-one"), ldapwire.InvalidCredentials, ""},
		{bind("hss-1", ""), ldapwire.UnwillingToPerform, ""},
		{bind("near", ""), ldapwire.Success, "dn:cn=near,dc=udr"},
		{bind("near", "pw-any"), ldapwire.InvalidCredentials, ""},
		{bind("far", ""), ldapwire.UnwillingToPerform, ""},
		{bind("far", "pw-far"), ldapwire.InvalidCredentials, ""},
		{&ldapwire.BindRequest{Version: 2, Name: "hss-1", Password: "pw-one"}, ldapwire.ProtocolError, ""},
		{&ldapwire.BindRequest{Version: 3, SASL: &ldapwire.SASLCredentials{Mechanism: "EXTERNAL"}}, ldapwire.AuthMethodNotSupported, ""},
	} {
		session := s.admin()
		session.want(c.code, c.request)
		equal(t, "identity after a bind as "+c.request.Name, string(session.ok(whoAmI).Value), c.becomes)
	}
	s.as("east", "pw-one").ok(read(subscriber1))

	logged := fmt.Sprint(logs.All())
	contains(t, logged, "bind refused", "hss-2")
	if strings.Contains(logged, "pw-") {
		t.Errorf("the log has a password: %s", logged)
	}
}

func TestGuessesDoNotLockTheFrontEndOut(t *testing.T) {
	s := withFrontEnds(t, nil)
	guesser := dial(t, s.addr)
	for i := range 7 {
		guesser.want(ldapwire.InvalidCredentials, bind("hss-1", fmt.Sprint("guess ", i)))
	}
	s.as("hss-1", "pw-one").ok(read(subscriber1))
}

func TestProxiedAuthorizationNeedsAGrant(t *testing.T) {
	s := withFrontEnds(t, nil)
	portal, wildcard := s.as("portal", "pw-portal"), s.as("a,b=c", "pw-odd")
	portal.ok(replace(auth1, "sqn", "1"), actingFor("dn:cn=hss-1,dc=udr"))
	equal(t, "modifiersName", s.admin().values(auth1, "modifiersName"), []string{"cn=hss-1,dc=udr"})
	equal(t, "identity", string(portal.ok(whoAmI, actingFor("u:hss-1")).Value), "dn:cn=hss-1,dc=udr")
	portal.want(ldapwire.NoSuchObject, read(auth1))
	wildcard.ok(read(auth1), actingFor("u:hss-2"))
	s.admin().want(ldapwire.InsufficientAccessRights, remove(auth1), actingFor("u:hss-1"))
	s.admin().want(ldapwire.InsufficientAccessRights, read(auth1), actingFor(""))

	for _, authzID := range []string{"u:hss-2", "u:admin", "u:east", "u:nobody", "hss-1"} {
		portal.want(ldapwire.AuthorizationDenied, read(auth1), actingFor(authzID))
	}
	wildcard.want(ldapwire.AuthorizationDenied, read(auth1), actingFor("u:admin"))
	dial(t, s.addr).want(ldapwire.AuthorizationDenied, read(auth1), actingFor("u:hss-1"))
	optional := actingFor("u:hss-1")
	optional.Critical = false
	portal.want(ldapwire.ProtocolError, read(auth1), optional)

	txn := portal.begin(actingFor("u:hss-1"))
	portal.ok(replace(auth1, "sqn", "2"), txn)
	portal.want(ldapwire.ProtocolError, endTxn(txn, true), actingFor("u:hss-1"))
	portal.ok(endTxn(txn, true))
	portal.want(ldapwire.ProtocolError, replace(auth1, "sqn", "3"), portal.begin(), actingFor("u:hss-1"))
	equal(t, "sqn", s.admin().values(auth1, "sqn"), []string{"2"})
}
