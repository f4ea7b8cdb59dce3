package gateway

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/pool"
)

const userPlaceholder = "{user}"

// authenticate returns the caller's identity, once the upstream has accepted it.
func (x *exchange) authenticate() (pool.Identity, *failure) {
	id, f := x.credentials()
	if f != nil {
		return id, f
	}
	x.name = id.Name
	if id.Name == "" && id.Password != "" {
		return id, unauthorized("the credentials have no name")
	}
	if id.Name == "" && !x.policy.AllowAnonymous {
		return id, unauthorized("credentials are needed: send HTTP Basic or a WS-Security UsernameToken")
	}
	if id.Name != "" && id.Password == "" && !x.policy.AllowEmptyPassword {
		return id, unauthorized("the password is empty")
	}
	if err := x.pool.Authenticate(x.request.Context(), id); err != nil {
		return id, failureFor(err, false)
	}
	return id, nil
}

// credentials takes the first that the request has: those in the message, those
// in the HTTP header, its certificate's, and the sidecar's own.
func (x *exchange) credentials() (pool.Identity, *failure) {
	if token := x.envelope.Token; token != nil {
		if token.Digest {
			return pool.Identity{}, unauthorized("an LDAP Bind needs the password itself: send PasswordText, not a digest")
		}
		return pool.Identity{Name: x.policy.bindName(token.Username), Password: token.Password}, nil
	}
	if x.request.Header.Get("Authorization") != "" {
		name, password, ok := x.request.BasicAuth()
		if !ok {
			return pool.Identity{}, unauthorized("the Authorization header is not valid HTTP Basic")
		}
		return pool.Identity{Name: x.policy.bindName(name), Password: password}, nil
	}
	if id, ok := x.policy.ClientCertificates[certificateName(x.request)]; ok {
		return pool.Identity(id), nil
	}
	if isLocal(x.request) {
		return pool.Identity(x.policy.ServiceIdentity), nil
	}
	return pool.Identity{}, nil
}

// callerKey names a caller for quotas, abandon and decryption. A name that came
// with no password is only a claim, so it gets nothing of its owner's.
func (x *exchange) callerKey(id pool.Identity) string {
	claimed := x.envelope.Token != nil || x.request.Header.Get("Authorization") != ""
	if claimed && id.Name != "" && id.Password == "" {
		return "CLAIMED " + nameKey(id.Name) // no folded name has capitals
	}
	return nameKey(id.Name)
}

func unauthorized(message string) *failure {
	return &failure{status: http.StatusUnauthorized, errorType: dsml.AuthenticationFailed, message: message}
}

func (p *policy) bindName(name string) string {
	if p.BindTemplate == "" || name == "" {
		return name
	}
	if strings.Contains(name, "=") {
		if _, err := ldap.ParseDN(name); err == nil {
			return name
		}
	}
	return strings.ReplaceAll(p.BindTemplate, userPlaceholder, ldap.EscapeDN(name))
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
