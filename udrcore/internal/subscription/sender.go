package subscription

import (
	"context"
	"net/http"
	"net/netip"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/httpbasic"
	"github.com/udgate/udgate/internal/httpbody"
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// A sender is the front end behind a Subscribe. It is the request's httpbody.Sender.
type sender struct {
	request *http.Request
	gate    *frontend.Gate
	basic   *httpbasic.Checker
	caller  *frontend.Identity // nil until it has authenticated
}

func (s *sender) Identify(start string, last bool) (string, error) {
	token, known := annexa.TokenAtStart(start, s.request.Header.Get("Content-Type"))
	if !known && !last {
		return "", httpbody.ErrUnidentified
	}
	if err := s.authenticate(token); err != nil {
		return "", err
	}
	return s.caller.ID, nil
}

func (s *sender) Admit() error {
	if !quota.ConnectionOf(s.request.Context()).ChargeTo(s.caller.ID) {
		return result.Errorf(ldapwire.Busy, "this front end has all of its share of the connections (max_connections)")
	}
	return nil
}

// authenticate prefers the credentials in the message, as the gateway does.
func (s *sender) authenticate(token *soap.UsernameToken) (err error) {
	if token != nil {
		return s.bind(s.request, token)
	}
	s.basic.Check(s.request, func(r *http.Request) httpbasic.Verdict {
		switch err = s.bind(r, nil); {
		case err == nil:
			return httpbasic.Accepted
		case result.Of(err).Code == ldapwire.InvalidCredentials:
			return httpbasic.Refused
		}
		return httpbasic.Undecided
	})
	return err
}

func (s *sender) bind(r *http.Request, token *soap.UsernameToken) (err error) {
	name, password, _ := r.BasicAuth()
	switch {
	case token == nil:
	case token.Digest:
		return result.Errorf(ldapwire.InvalidCredentials, "the password itself is needed: send PasswordText, not a digest")
	case !standsFor(name, password, token):
		name, password = token.Username, token.Password
	}
	if name == "" {
		return result.Errorf(ldapwire.InvalidCredentials, "credentials are needed: send HTTP Basic or a WS-Security UsernameToken")
	}
	ctx, cancel := context.WithTimeout(s.request.Context(), requestTimeout)
	defer cancel()
	from, _ := netip.ParseAddrPort(s.request.RemoteAddr) // if it fails, the zero address is in no network
	s.caller, err = s.gate.Bind(ctx, name, password, from.Addr().Unmap())
	return err
}

// standsFor reports whether HTTP credentials are a token's own, with a DN made of
// its name. A gateway sends those under its bind_template, as it must leave the
// message unchanged.
func standsFor(name, password string, token *soap.UsernameToken) bool {
	return password == token.Password && token.Username != "" && strings.Contains(name, "=") && strings.Contains(name, ldap.EscapeDN(token.Username))
}
