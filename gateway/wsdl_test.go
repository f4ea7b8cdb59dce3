package gateway_test

import (
	"bytes"
	"context"
	"encoding/xml"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/pool"
	"github.com/udgate/udgate/schemas"
)

// askForDescription serves r with no credentials and no upstream that is up.
func askForDescription(t *testing.T, publicURL string, r *http.Request) *httptest.ResponseRecorder {
	t.Helper()
	g, err := gateway.New(gateway.Config{PublicURL: publicURL, Pool: pool.Config{Upstreams: []string{"ldap://" + testenv.FreeAddr(t)}}})
	if err != nil {
		t.Fatal(err)
	}
	defer g.Close()
	w := httptest.NewRecorder()
	g.ServeHTTP(w, r)
	return w
}

// wsdlOutline returns the namespaces of a WSDL's schemas, and the addresses of its ports.
func wsdlOutline(t *testing.T, w *httptest.ResponseRecorder) (namespaces, addresses []string) {
	t.Helper()
	var wsdl struct {
		Schemas []struct {
			Namespace string `xml:"targetNamespace,attr"`
		} `xml:"types>schema"`
		Addresses []struct {
			Location string `xml:"location,attr"`
		} `xml:"service>port>address"`
	}
	if err := xml.Unmarshal(w.Body.Bytes(), &wsdl); err != nil || w.Code != http.StatusOK {
		t.Fatalf("status %d, %v:\n%s", w.Code, err, w.Body)
	}
	for _, schema := range wsdl.Schemas {
		namespaces = append(namespaces, schema.Namespace)
	}
	for _, address := range wsdl.Addresses {
		addresses = append(addresses, address.Location)
	}
	return namespaces, addresses
}

func TestWSDLHasTheAddressThatTheClientMustUse(t *testing.T) {
	for name, c := range map[string]struct{ target, host, publicURL, want string }{
		"ud":                 {"/ud?wsdl", "udr.example", "", "http://udr.example/ud"},
		"upper case":         {"/dsml?WSDL", "udr.example:81", "", "http://udr.example:81/dsml"},
		"empty value":        {"/DSMLServlet?wsdl=", "[::1]:81", "", "http://[::1]:81/DSMLServlet"},
		"TLS":                {"https://udr.example/ud?wsdl", "udr.example", "", "https://udr.example/ud"},
		"no Host":            {"/ud?wsdl", "", "", "http://127.0.0.1:82/ud"},
		"markup in Host":     {"/ud?wsdl", `a&b'"><c$1`, "", `http://a&b'"><c$1/ud`},
		"not UTF-8 in Host":  {"/ud?wsdl", "a\xff", "", "http://a%FF/ud"},
		"proxy":              {"/dsml?wsdl", "inner", "https://udr.example/a%20b/", "https://udr.example/a%20b/dsml"},
		"password for proxy": {"/ud?wsdl", "inner", "https://a:secret@udr.example", "https://udr.example/ud"},
	} {
		t.Run(name, func(t *testing.T) {
			ctx := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 82})
			r := httptest.NewRequestWithContext(ctx, http.MethodGet, c.target, nil)
			r.Host = c.host
			r.Header.Set("X-Forwarded-Host", "elsewhere.example")
			if _, got := wsdlOutline(t, askForDescription(t, c.publicURL, r)); !slices.Equal(got, []string{c.want, c.want}) {
				t.Errorf("the ports are at %q, want both at %q", got, c.want)
			}
		})
	}
}

func TestWSDLNeedsNoOtherFile(t *testing.T) {
	for query, want := range map[string][]string{
		"wsdl":        {"urn:oasis:names:tc:DSML:2:0:core", "http://www.3gpp.org/udc/subscription", "urn:headerblock", "urn:udgate:1"},
		"wsdl=notify": {"http://www.3gpp.org/udc/notification", "urn:headerblock"},
	} {
		w := askForDescription(t, "", httptest.NewRequest(http.MethodGet, "/ud?"+query, nil))
		if got, _ := wsdlOutline(t, w); !slices.Equal(got, want) || strings.Contains(w.Body.String(), "schemaLocation") {
			t.Errorf("?%s holds the schemas %q, want %q and no import", query, got, want)
		}
	}
}

func TestEverySchemaIsServed(t *testing.T) {
	files, err := fs.Glob(schemas.XML, "*.xsd")
	if err != nil || len(files) == 0 {
		t.Fatalf("found %q: %v", files, err)
	}
	for _, file := range files {
		want, _ := fs.ReadFile(schemas.XML, file)
		w := askForDescription(t, "", httptest.NewRequest(http.MethodGet, "/dsml?xsd="+strings.TrimSuffix(file, ".xsd"), nil))
		if !bytes.Equal(w.Body.Bytes(), want) || !strings.HasPrefix(w.Header().Get("Content-Type"), "text/xml") {
			t.Errorf("%s: got %v\n%s", file, w.Header(), w.Body)
		}
	}
}

func TestAnyOtherGETIsToldWhereTheWSDLIs(t *testing.T) {
	for target, status := range map[string]int{"/ud": http.StatusOK, "/dsml?wsld": http.StatusNotFound, "/ud?xsd=../ldap": http.StatusNotFound} {
		w := askForDescription(t, "", httptest.NewRequest(http.MethodGet, target, nil))
		if w.Code != status || !strings.Contains(w.Body.String(), "?wsdl") || !strings.HasPrefix(w.Header().Get("Content-Type"), "text/plain") {
			t.Errorf("%s: got %d %v\n%s", target, w.Code, w.Header(), w.Body)
		}
	}
}
