package caller

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/pool"
)

// UserPlaceholder stands for the caller's name in a bind template.
const UserPlaceholder = "{user}"

// Rules say how a request's credentials become an LDAP Bind. The fields are those
// of gateway.Config.
type Rules struct {
	BindTemplate       string
	AllowAnonymous     bool
	AllowEmptyPassword bool
	ServiceIdentity    pool.Identity
	ClientCertificates map[string]pool.Identity
}

// Authenticate returns the caller of r, once a server has accepted its Bind. token
// may be nil. With a failure, the Caller still has the name that was given.
func (rules *Rules) Authenticate(r *http.Request, token *soap.UsernameToken, sessions *pool.Pool) (Caller, *outcome.Failure) {
	id, f := rules.credentials(r, token)
	if f != nil {
		return Caller{}, f
	}
	c := Caller{Identity: id, Key: KeyOf(id.Name)}
	// A name that came with no password is only a claim, so it gets nothing of its owner's.
	if given := token != nil || r.Header.Get("Authorization") != ""; given && id.Name != "" && id.Password == "" {
		c.Key = "CLAIMED " + c.Key // no bind name's key has capitals
	}
	switch {
	case id.Name == "" && id.Password != "":
		return c, unauthorized("the credentials have no name")
	case id.Name == "" && !rules.AllowAnonymous:
		return c, unauthorized("credentials are needed: send HTTP Basic or a WS-Security UsernameToken")
	case id.Name != "" && id.Password == "" && !rules.AllowEmptyPassword:
		return c, unauthorized("the password is empty")
	}
	if err := sessions.Authenticate(r.Context(), id); err != nil {
		return c, outcome.Explain(err, false)
	}
	return c, nil
}

// credentials takes the first that the request has: those in the message, those
// in the HTTP header, its certificate's, and the sidecar's own.
func (rules *Rules) credentials(r *http.Request, token *soap.UsernameToken) (pool.Identity, *outcome.Failure) {
	if token != nil {
		if token.Digest {
			return pool.Identity{}, unauthorized("an LDAP Bind needs the password itself: send PasswordText, not a digest")
		}
		return pool.Identity{Name: rules.bindName(token.Username), Password: token.Password}, nil
	}
	if r.Header.Get("Authorization") != "" {
		name, password, ok := r.BasicAuth()
		if !ok {
			return pool.Identity{}, unauthorized("the Authorization header is not valid HTTP Basic")
		}
		return pool.Identity{Name: rules.bindName(name), Password: password}, nil
	}
	if id, ok := rules.ClientCertificates[certificateName(r)]; ok {
		return id, nil
	}
	if isLocal(r) {
		return rules.ServiceIdentity, nil
	}
	return pool.Identity{}, nil
}

func unauthorized(message string) *outcome.Failure {
	return &outcome.Failure{Status: http.StatusUnauthorized, Type: dsml.AuthenticationFailed, Message: message}
}

func (rules *Rules) bindName(name string) string {
	if rules.BindTemplate == "" || name == "" {
		return name
	}
	if strings.Contains(name, "=") {
		if _, err := ldap.ParseDN(name); err == nil {
			return name
		}
	}
	return strings.ReplaceAll(rules.BindTemplate, UserPlaceholder, ldap.EscapeDN(name))
}

// certificateName returns the common name of a verified client certificate, or "".
func certificateName(r *http.Request) string {
	if r.TLS == nil || len(r.TLS.VerifiedChains) == 0 {
		return ""
	}
	return r.TLS.VerifiedChains[0][0].Subject.CommonName
}

func remoteAddr(r *http.Request) netip.Addr {
	addrPort, _ := netip.ParseAddrPort(r.RemoteAddr) // if it fails, the zero address is in no network
	return addrPort.Addr().Unmap()
}

// isLocal reports whether a request came from this host, and was meant for it.
// The Host tells a neighbour from a web page whose name resolves to loopback.
func isLocal(r *http.Request) bool {
	host := (&url.URL{Host: r.Host}).Hostname()
	addr, _ := netip.ParseAddr(host)
	return remoteAddr(r).IsLoopback() && (addr.IsLoopback() || strings.EqualFold(host, "localhost"))
}
