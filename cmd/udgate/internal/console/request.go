package console

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"net/http"
	"strings"
	"sync"

	"github.com/go-chi/chi/v5"

	"github.com/udgate/udgate/internal/wiretrace"
	"github.com/udgate/udgate/ldapwire"
)

// mostShown bounds a request, its reply and its LDAP. A page is no place for more.
const mostShown = 1 << 20

type example struct {
	Title string `json:"title"`
	Body  string `json:"body"`
}

// listExamples gives the files in examples, whose names are a number and a title.
func listExamples(w http.ResponseWriter, _ *http.Request) {
	paths, err := fs.Glob(files, "examples/*.xml")
	var examples []example
	for _, path := range paths {
		body, readErr := files.ReadFile(path)
		err = errors.Join(err, readErr)
		_, title, _ := strings.Cut(strings.TrimSuffix(path, ".xml"), "-")
		examples = append(examples, example{strings.ReplaceAll(title, "-", " "), string(body)})
	}
	respond(w, examples, err)
}

// request runs a SOAP request through the gateway, as the identity that the page
// gives or else as the administrator, and shows the LDAP that it caused.
func (c Config) request(w http.ResponseWriter, r *http.Request) {
	var asked struct{ Name, Password, Body string }
	if !decode(w, r, &asked) {
		return
	}
	var mu sync.Mutex
	var ldap strings.Builder
	ctx := context.WithValue(r.Context(), chi.RouteCtxKey, nil) // or the gateway would route on the console's path
	ctx = wiretrace.With(ctx, func(m ldapwire.Message) {
		mu.Lock()
		defer mu.Unlock()
		if ldap.Len() < mostShown {
			describe(&ldap, m)
		}
	})
	inner, err := http.NewRequestWithContext(ctx, http.MethodPost, "/ud", strings.NewReader(asked.Body))
	if err != nil {
		respond(w, nil, err)
		return
	}
	inner.RemoteAddr = r.RemoteAddr
	inner.Header.Set("Content-Type", "text/xml; charset=utf-8")
	if asked.Name == "" {
		asked.Name, asked.Password, _ = r.BasicAuth()
	}
	inner.SetBasicAuth(asked.Name, asked.Password)

	reply := &capture{header: http.Header{}, most: mostShown}
	c.Gateway.ServeHTTP(reply, inner)
	respond(w, map[string]any{"status": reply.status, "reply": reply.body.String(), "cut": reply.cut, "ldap": ldap.String()}, nil)
}

var errTooLong = errors.New("the reply is too long for the console")

// A capture keeps the start of a reply. It fails the write after that, which
// makes the gateway abandon a search.
type capture struct {
	header http.Header
	most   int // bytes
	status int
	body   bytes.Buffer
	cut    bool
}

func (c *capture) Header() http.Header    { return c.header }
func (c *capture) WriteHeader(status int) { c.status = status }

func (c *capture) Write(data []byte) (int, error) {
	if c.cut = c.body.Len() >= c.most; c.cut {
		return 0, errTooLong
	}
	return c.body.Write(data)
}
