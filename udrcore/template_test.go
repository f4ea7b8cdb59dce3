package udrcore_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

// takingAnything returns the URL of a front end, and what it is sent: the
// Content-Type, the SOAPAction and the body.
func takingAnything(t *testing.T) (string, chan string) {
	got := make(chan string, 100)
	fe := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		got <- fmt.Sprintf("%s|%s|%s", r.Header.Get("Content-Type"), r.Header.Get("SOAPAction"), body)
	}))
	t.Cleanup(fe.Close)
	return fe.URL, got
}

func inEnvelope(body string) string {
	return `<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body>` + body + `</Body></Envelope>`
}

func TestMembersOfAClusterEachHaveTheirOwnShape(t *testing.T) {
	url, got := takingAnything(t)
	n := newNetwork(t, func(c *udrcore.Config) { c.FrontEnds[0].NotifyURL, c.FrontEnds[0].NotifyTemplate = url, "ericsson" })
	n.c.ok(modify(eps1, ldapwire.ChangeAdd, "objectClass", "extensibleObject"))
	n.sendAs("hss-1", subscribing("east", to(eps1, "")))
	n.c.ok(replace(eps1, "jpegPhoto", "\xff\xd8\x00"))
	n.c.ok(replace(eps1, "jpegPhoto"))
	n.drained()
	equal(t, "in Annex A's shape, and in the template's", []int{len(n.fe["hss-2"].Take()), len(got)}, []int{1, 1})
	contains(t, <-got, `text/xml; charset=utf-8|"notify"|<?xml`, `udc:ldapAttributeName="jpegPhoto" udc:binary="true"`, "LdapAttributeValue>/9gA<",
		`udc:ldapAttributeName="imsi" udc:binary="false"><ldapAttributeValue>001010000000001<`)
}

func TestATemplateThatFailsLosesNothingAndHoldsUpNoOtherSubscriber(t *testing.T) {
	url, got := takingAnything(t)
	const sound = `<sqn>{{.Value "sqn"}}</sqn>`
	path := file(t, "own.tmpl", inEnvelope(`{{if eq (.Value "sqn") "666"}}{{range .Value "imsi"}}{{end}}{{end}}`+sound))[0]
	n := newNetwork(t, func(c *udrcore.Config) {
		c.Notifications.MaxRefusals = 2
		c.FrontEnds[2].NotifyURL, c.FrontEnds[2].NotifyTemplate, c.FrontEnds[2].NotifyAction = url, path, "urn:sqn"
	})
	sent := func(sqn string) string {
		return `application/soap+xml; charset=utf-8; action="urn:sqn"||` + inEnvelope("<sqn>"+sqn+"</sqn>")
	}
	n.subscribe("hss-3", to("", "udrAuthData"))
	n.c.ok(replace(auth1, "sqn", "666"))
	n.c.ok(replace(auth2, "sqn", "2"))
	equal(t, "the other subscriber's", <-got, sent("2"))
	reason := n.parked("fe:hss-3", 1)[0].Reason
	contains(t, reason, "by the notify_template of hss-3", "own.tmpl:1:")
	equal(t, "the reason has a value", strings.Contains(reason, "001010000000001"), false)

	testenv.Must(t, os.WriteFile(path, []byte(inEnvelope("<sqn>")), 0o600))
	contains(t, fmt.Sprint(n.Reload(t.Context(), n.config)), "udr.front_ends[2].notify_template: ", "not well-formed")
	n.c.ok(replace(auth2, "sqn", "3"))
	equal(t, "after a reload that has failed", <-got, sent("3"))

	testenv.Must(t, os.WriteFile(path, []byte(inEnvelope(sound)), 0o600))
	testenv.Must(t, n.Reload(t.Context(), n.config))
	n.resend("fe:hss-3", 1)
	equal(t, "once it is mended", <-got, sent("666"))
}
