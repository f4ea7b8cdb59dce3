package wsdl

import (
	"bytes"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/udgate/udgate/internal/xmlwrite"
	"github.com/udgate/udgate/schemas"
)

// descriptions gives the file in schemas.XML that each query asks for.
var descriptions = map[string]string{
	"wsdl":             "ud.wsdl",
	"wsdl=":            "ud.wsdl", // as libraries that build queries write it
	"wsdl=notify":      "notify.wsdl",
	"xsd=dsml":         "dsml.xsd",
	"xsd=subscription": "subscription.xsd",
	"xsd=notification": "notification.xsd",
	"xsd=correlation":  "correlation.xsd",
	"xsd=atomic":       "atomic.xsd",
}

const descriptionHint = `This is udgate. POST DSML v2 or a Subscribe here, in SOAP 1.1 or 1.2.

GET ?wsdl         the WSDL, with its schemas
GET ?wsdl=notify  the WSDL of a front end that receives Notify
GET ?xsd=NAME     one schema: dsml, subscription, notification, correlation or atomic
`

// Serve answers a GET on route. publicURL is a valid URL, or empty for the one
// that the client used. It asks for no credentials: the descriptions hold nothing
// of the directory, and generators often send none.
func Serve(w http.ResponseWriter, r *http.Request, publicURL, route string) {
	name, known := descriptions[strings.ToLower(r.URL.RawQuery)]
	if !known {
		hint(w, r)
		return
	}
	document := withSchemas(embedded(name))
	if name == "ud.wsdl" {
		document = withAddress(document, baseURL(r, publicURL)+route)
	}
	w.Header().Set("Content-Type", "text/xml; charset=utf-8")
	// The address comes from the request, so no cache may give it to another client.
	w.Header().Set("Cache-Control", "no-store")
	_, _ = w.Write(document) // a client that has gone needs no answer
}

func hint(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	if r.URL.RawQuery != "" {
		w.WriteHeader(http.StatusNotFound)
	}
	fmt.Fprint(w, descriptionHint)
}

// baseURL returns what comes before a route in the address that clients must use.
func baseURL(r *http.Request, publicURL string) string {
	if publicURL != "" {
		u, _ := url.Parse(publicURL) // it is valid
		// Anyone may read the WSDL, so a password in the URL stays out.
		return (&url.URL{Scheme: u.Scheme, Host: u.Host}).String() + strings.TrimRight(u.EscapedPath(), "/")
	}
	base := url.URL{Scheme: "http", Host: r.Host}
	if r.TLS != nil {
		base.Scheme = "https"
	}
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok && r.Host == "" { // HTTP/1.0
		base.Host = local.String()
	}
	return base.String()
}

var (
	schemaImport = regexp.MustCompile(`<xs:schema><xs:import namespace="[^"]+" schemaLocation="([^"]+)"/></xs:schema>`)
	portAddress  = regexp.MustCompile(` location="[^"]+"`)
)

// withSchemas puts each schema in the place of its import, so that a saved copy
// of a WSDL is complete.
func withSchemas(wsdl []byte) []byte {
	return schemaImport.ReplaceAllFunc(wsdl, func(element []byte) []byte {
		schema := embedded(string(schemaImport.FindSubmatch(element)[1]))
		_, schema, _ = bytes.Cut(schema, []byte("?>")) // the XML declaration
		return schema
	})
}

func withAddress(wsdl []byte, address string) []byte {
	return portAddress.ReplaceAllLiteral(wsdl, xmlwrite.Attr(nil, "location", address))
}

func embedded(name string) []byte {
	content, err := fs.ReadFile(schemas.XML, name)
	if err != nil {
		panic(err) // the names are the project's own, never a client's
	}
	return content
}
