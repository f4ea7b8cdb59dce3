package gateway_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func soap12(message string) string {
	return strings.Replace(message, dt.SOAP11, dt.SOAP12, 1)
}

func TestTheEnvelopeDecidesTheVersion(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	request := dt.Envelope("", dt.Batch(""))
	for _, c := range []struct{ body, label, namespace, contentType string }{
		{request, "application/soap+xml", dt.SOAP11, "text/xml; charset=utf-8"},
		{soap12(request), "text/xml", dt.SOAP12, "application/soap+xml; charset=utf-8"},
		{dt.Batch(""), "application/x-www-form-urlencoded", "", "text/xml; charset=utf-8"},
	} {
		got := r.WithHeader("Content-Type", c.label).Post(c.body).Want(t, 200)
		same(t, []any{true, c.namespace, c.contentType}, []any{got.Batch, got.Namespace, got.HTTPHeader.Get("Content-Type")})
	}
}

func TestABareRequestGetsABareResponse(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	for request, want := range map[string]struct {
		status        int
		name, outcome string
	}{
		dt.Read("entries=1"):           {200, "searchResponse", "success"},
		dt.Add("cn=a", "cn=a"):         {200, "addResponse", "success"},
		dt.Modify("cn=a", "add", "cn"): {200, "modifyResponse", "success"},
		dt.Delete("code=32"):           {404, "delResponse", "noSuchObject"},
		`<delRequest ></delRequest>`:   {400, "errorResponse", "!malformedRequest"},
	} {
		got := r.Post(dt.Envelope("", dt.Bare(dt.ID("a b", request)))).Want(t, want.status, want.outcome)
		same(t, []any{false, want.name, "a b"}, []any{got.Batch, got.Responses[0].Name, *got.Responses[0].RequestID})
	}
	r.Post(dt.Envelope("", dt.Bare(dt.Abandon(1)))).Want(t, 200).Says(t, "<soap:Body></soap:Body>")
}

func TestFaults(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	deletion := dt.Batch("", dt.Delete("cn=a"))
	unknown := dt.Envelope(`<x xmlns="urn:x" e:mustUnderstand="1"/>`, deletion)
	for _, c := range []struct {
		body, outcome string
		ud, dsml      int
	}{
		{strings.Replace(unknown, dt.SOAP11, "urn:soap", 1), "Fault:VersionMismatch", 500, 500},
		{unknown, "Fault:MustUnderstand", 500, 500},
		{soap12(unknown), "Fault:MustUnderstand", 500, 500},
		{"", "Fault:Client", 400, 500},
		{dt.Envelope("", deletion+deletion), "Fault:Client", 400, 500},
		{soap12(dt.Envelope("", deletion)) + "<", "Fault:Sender", 400, 400},
		{"<!DOCTYPE e:Envelope>" + dt.Envelope("", deletion), "Fault:Client", 400, 500},
		{dt.Envelope(dt.Session("BeginSession", "")+dt.Session("Session", "1"), deletion), "Fault:Client", 400, 500},
		{dt.Envelope("", ""), "!malformedRequest", 400, 200},
		{dt.Envelope("", "<other/>"), "!malformedRequest", 400, 200},
	} {
		r.Post(c.body).Want(t, c.ud, c.outcome)
		r.At("/dsml").Post(c.body).Want(t, c.dsml, c.outcome)
	}
	r.nothingArrived()
}

func TestHeadersThatGoBack(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	const (
		correlation = `<hb:CorrelationHeader xmlns:hb="urn:headerblock" e:mustUnderstand="1"> <hb:msgId>not-a-number</hb:msgId><hb:connId>2</hb:connId></hb:CorrelationHeader>`
		addressing  = `<a:Action xmlns:a="http://www.w3.org/2005/08/addressing" e:mustUnderstand="1">urn:ihe:iti:2010:ProviderInformationQuery</a:Action>` +
			`<a:MessageID xmlns:a="http://www.w3.org/2005/08/addressing">urn:uuid:1</a:MessageID>`
	)
	c := r.As("", "").WithBlocks(usernameToken("cn=token", "hidden") + correlation + addressing)
	for _, got := range []dt.Reply{c.Do(dt.Delete("a")), c.Do(dt.Delete("code=32")), c.Do("<wrong/>")} {
		got.Says(t, correlation, ">urn:ihe:iti:2010:ProviderInformationQueryResponse</wsa:Action>", ">urn:uuid:1</wsa:RelatesTo>")
		if strings.Contains(got.Body, "hidden") || strings.Contains(got.Body, "secext") {
			t.Errorf("the security header is echoed: %s", got.Body)
		}
	}
	c.Do("<cut").Want(t, 400, "Fault:Client").Says(t, correlation, "/fault</wsa:Action>")
}

func gzipped(t *testing.T, text string) string {
	var compressed bytes.Buffer
	w := gzip.NewWriter(&compressed)
	_, err := io.WriteString(w, text)
	testenv.Must(t, err)
	testenv.Must(t, w.Close())
	return compressed.String()
}

func TestInputAsClientsReallySendIt(t *testing.T) {
	const dn = "cn=é €"
	clean := dt.Envelope("", dt.Batch("", dt.Delete(dn)))
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="utf-16"?>` + clean)
	windows, _ := charmap.Windows1252.NewEncoder().String(clean)
	latin, _ := charmap.ISO8859_1.NewEncoder().String(strings.Replace(clean, "€", "&#8364;", 1))
	r := newRig(t, gateway.Config{}, nil)
	for name, c := range map[string]struct{ body, header, value string }{
		".NET": {`<se:Envelope xmlns:se="` + dt.SOAP11 + `"><se:Body xmlns="urn:oasis:names:tc:DSML:2:0:core"><batchRequest>` +
			dt.Delete(dn) + `</batchRequest></se:Body></se:Envelope>`, "Content-Type", ""},
		"JLDAP":               {`<?xml version="1.0" encoding="UTF8"?>` + clean, "Content-Type", "text/xml; charset=utf8"},
		"Apache's namespace":  {strings.Replace(clean, "2:0", "2.0", 1), "SOAPAction", `""`},
		"Apache's export":     {"<batchRequest>" + dt.Delete(dn) + "</batchRequest>", "SOAPAction", "anything"},
		"a mark and CRLF":     {"\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n") + "\r\n", "Content-Type", "not a type;"},
		"UTF-16":              {utf16, "Content-Type", "text/xml; charset=utf-16"},
		"Windows-1252":        {windows, "Content-Type", `text/xml; charset="Windows-1252"`},
		"ISO-8859-1":          {`<?xml version="1.0" encoding="ISO-8859-1"?>` + latin, "Content-Type", "text/xml"},
		"gzip":                {gzipped(t, clean), "Content-Encoding", "gzip"},
		"Expect 100-continue": {clean, "Expect", "100-continue"},
	} {
		t.Run(name, func(t *testing.T) {
			// A reader of unknown length is sent in chunks.
			response, err := r.WithHeader(c.header, c.value).Send(t.Context(), io.MultiReader(strings.NewReader(c.body)))
			testenv.Must(t, err)
			defer response.Body.Close()
			r.Read(response, response.Body).Want(t, 200, "success")
			arrived := r.ldap.Operations()
			same(t, dn, target(arrived[len(arrived)-1]))
		})
	}
	r.Post(windows).Want(t, 400, "Fault:Client").Says(t, "line 2", "not UTF-8")
	r.Post(gzipped(t, clean)).Want(t, 400, "Fault:Client").Says(t, "Content-Encoding")
	r.WithHeader("Content-Encoding", "br").Post(clean).Want(t, 415, "Fault:Client")
}

func TestTrimmingIsOffByDefault(t *testing.T) {
	for trim, want := range map[bool]string{false: "\na\n", true: "a"} {
		r := newRig(t, gateway.Config{TrimValues: trim}, nil)
		r.Do(dt.Compare("", "cn", "\na\n")).Want(t, 200, "compareTrue")
		same(t, want, r.ldap.Operations()[0].Op.(*ldapwire.CompareRequest).Assertion.Value)
	}
}

// rawPost starts a request whose body the test then sends, or does not.
func (r rig) rawPost(length int) *net.TCPConn {
	return r.rawStart(fmt.Sprintf("Content-Length: %d\r\n\r\n", length))
}

// rawStart starts a request, which rest continues from inside its header.
func (r rig) rawStart(rest string) *net.TCPConn {
	conn, err := net.Dial("tcp", r.http.Listener.Addr().String())
	testenv.Must(r.t, err)
	r.t.Cleanup(func() { _ = conn.Close() })
	_, err = io.WriteString(conn, "POST /ud HTTP/1.1\r\nHost: localhost\r\nAuthorization: Basic YTpi\r\n"+rest)
	testenv.Must(r.t, err)
	return conn.(*net.TCPConn)
}

func (r rig) rawReply(conn net.Conn) dt.Reply {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	testenv.Must(r.t, err)
	defer response.Body.Close()
	return r.Read(response, response.Body)
}

func TestACutOffBodyChangesNothing(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	whole := dt.Envelope("", dt.Batch("", dt.Delete("cn=a")))

	conn := r.rawPost(len(whole) + 1) // even though what arrives is whole XML
	_, err := io.WriteString(conn, whole)
	testenv.Must(t, err)
	testenv.Must(t, conn.CloseWrite())
	r.rawReply(conn).Want(t, 400, "Fault:Client").Says(t, "cut off")

	compressed := gzipped(t, whole)
	r.WithHeader("Content-Encoding", "gzip").Post(compressed[:len(compressed)-4]).Want(t, 400, "Fault:Client").Says(t, "cut off")
	r.nothingArrived()
}

func TestACrossSiteRequestIsRefused(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	r.WithHeader("Sec-Fetch-Site", "cross-site").Do(dt.Delete("cn=a")).Want(t, 403, "Fault:Client")
	r.WithHeader("Origin", "https://elsewhere.example").Do(dt.Delete("cn=a")).Want(t, 403, "Fault:Client")
	r.WithHeader("Origin", r.http.URL).Do().Want(t, 200)
	r.nothingArrived()
}

func TestReadinessFollowsTheUpstream(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	status := func(path string) int {
		response, err := r.HTTP.Get(r.http.URL + path)
		testenv.Must(t, err)
		defer response.Body.Close()
		return response.StatusCode
	}
	same(t, 200, status("/readyz"))
	r.ldap.Stop()
	testenv.Eventually(t, "it is not ready", func() bool { return status("/readyz") == 503 })
	same(t, 200, status("/healthz"))
	r.ldap.Restart(t)
	testenv.Eventually(t, "it is ready again", func() bool { return status("/readyz") == 200 })
}

func TestAnEmptyBatchShowsWhetherTheServerIsThere(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	r.Do().Want(t, 200)
	r.nothingArrived()
	r.ldap.Handle(func(r *fakeldap.Request) { r.Answer(ldapwire.Unavailable) })
	r.Do().Want(t, 503, "!couldNotConnect")
	r.ldap.Stop()
	r.Do().Want(t, 503, "!couldNotConnect")
	r.WithBlocks(dt.Atomic).At("/dsml").Do().Want(t, 200, "!couldNotConnect")
}

func TestHEADIsAnsweredWhereGETIs(t *testing.T) {
	r := newRig(t, gateway.Config{}, nil)
	for _, path := range []string{"/ud?wsdl", "/dsml?xsd=dsml", "/DSMLServlet", "/healthz", "/readyz"} {
		response, err := r.HTTP.Head(r.http.URL + path)
		testenv.Must(t, err)
		testenv.Must(t, response.Body.Close())
		same(t, []any{path, 200}, []any{path, response.StatusCode})
	}
}
