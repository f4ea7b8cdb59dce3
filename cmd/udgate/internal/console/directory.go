package console

import (
	"context"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
)

// loginHeader has the name and password with which a page asks to bind, in the form of
// HTTP Basic. Without it, the console binds with its own login.
const loginHeader = "Udgate-Login"

// mostRead bounds one reply of the gateway, such as a server's schema.
const mostRead = 16 << 20

// connect makes the console a client of its own gateway, so that access rules, encryption
// and the access log apply as they do to the commands.
func (c Config) connect(r *http.Request) (*client.Session, error) {
	name, password := bindName(r)
	transport := &direct{gateway: c.Gateway, client: r.RemoteAddr}
	return client.Connect(r.Context(), client.Endpoint{HTTP: &http.Client{Transport: transport}, URL: "http://localhost/dsml", Name: name, Password: password})
}

func bindName(r *http.Request) (name, password string) {
	if login, err := base64.StdEncoding.DecodeString(r.Header.Get(loginHeader)); err == nil && len(login) > 0 {
		name, password, _ = strings.Cut(string(login), ":")
		return name, password
	}
	name, password, _ = r.BasicAuth()
	return name, password
}

// direct hands requests to the gateway, as if they came from the browser's address.
type direct struct {
	gateway http.Handler
	client  string
}

func (d *direct) RoundTrip(request *http.Request) (response *http.Response, err error) {
	inner := request.Clone(context.WithValue(request.Context(), chi.RouteCtxKey, nil)) // or the gateway would route on the console's path
	inner.RemoteAddr = d.client
	reply := &capture{header: http.Header{}, most: mostRead}
	defer func() {
		if cause := recover(); cause != nil { // which is how a handler breaks its reply off
			response, err = nil, errors.New("the gateway has broken off its reply")
		}
	}()
	d.gateway.ServeHTTP(reply, inner)
	if reply.cut {
		return nil, errTooLong
	}
	return &http.Response{StatusCode: reply.status, Header: reply.header, Body: io.NopCloser(&reply.body)}, nil
}
