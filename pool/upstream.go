package pool

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// An upstream is one LDAP server.
type upstream struct {
	url, addr string
	tls       *tls.Config // nil for plain LDAP
	startTLS  bool
	config    *Config
	health    *health
}

// upstreams chooses a server. They are in order of preference.
type upstreams []*upstream

func parseUpstreams(config *Config) (upstreams, error) {
	if len(config.Upstreams) == 0 {
		return nil, errors.New("no upstream: give at least one, such as ldap://HOST:389")
	}
	all := make(upstreams, len(config.Upstreams))
	for i, address := range config.Upstreams {
		u, err := parseUpstream(address, config)
		if err != nil {
			return nil, fmt.Errorf("upstream %d %w: write it as ldap://HOST[:PORT] or ldaps://HOST[:PORT]", i+1, err)
		}
		if slices.Contains(config.Upstreams[:i], address) {
			return nil, fmt.Errorf("upstream %s is given twice", address)
		}
		all[i] = u
	}
	return all, nil
}

func parseUpstream(address string, config *Config) (*upstream, error) {
	if strings.Contains(address, "@") { // and so the address is not repeated
		return nil, errors.New("holds credentials, though each caller binds with its own")
	}
	parsed, err := url.Parse(address)
	if err != nil || parsed.Hostname() == "" || parsed.Scheme != "ldap" && parsed.Scheme != "ldaps" {
		return nil, fmt.Errorf("is %q, which is not an LDAP server's URL", address)
	}
	if strings.Trim(parsed.Path, "/")+parsed.RawQuery+parsed.Fragment != "" {
		return nil, fmt.Errorf("is %q, which has more than a host and a port", address)
	}
	ldaps, port := parsed.Scheme == "ldaps", cmp.Or(parsed.Port(), "389")
	if ldaps {
		port = cmp.Or(parsed.Port(), "636")
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return nil, fmt.Errorf("is %q, whose port is out of range", address)
	}
	u := &upstream{url: address, addr: net.JoinHostPort(parsed.Hostname(), port), startTLS: config.StartTLS && !ldaps, config: config}
	if ldaps || config.StartTLS {
		u.tls = cmp.Or(config.TLS, &tls.Config{}).Clone()
		u.tls.ServerName = cmp.Or(u.tls.ServerName, parsed.Hostname())
	}
	u.health = newHealth(u)
	return u, nil
}

// connect binds on the most preferred upstream that will have the session.
// Those that are down come last, and only if a fresh probe finds them back.
func (all upstreams) connect(ctx context.Context, id Identity) (*conn, *Error) {
	var failed failures
	var down upstreams
	for _, u := range all {
		if u.health.state().down() {
			down = append(down, u)
		} else if c, err := u.bind(ctx, id); !failed.passOver(err) {
			return c, err
		}
	}
	for _, u := range down {
		if state := u.health.refresh(ctx); state.down() {
			failed.passOver(&Error{Kind: Unreachable, Err: state.err})
		} else if c, err := u.bind(ctx, id); !failed.passOver(err) {
			return c, err
		}
	}
	if ctx.Err() != nil {
		return nil, poolClosed()
	}
	return nil, failed.verdict()
}

func (u *upstream) bind(ctx context.Context, id Identity) (*conn, *Error) {
	askForPolicy := ldapwire.Control{Type: ldapext.OIDPasswordPolicy}
	w, result, err := u.dial(ctx, &ldapwire.BindRequest{Version: 3, Name: id.Name, Password: id.Password}, askForPolicy)
	if err != nil {
		// Only a probe may declare it down: a server also hangs up on one
		// caller's oversized name.
		u.health.doubt()
		return nil, &Error{Kind: Unreachable, Err: err}
	}
	if result.Code != ldapwire.Success {
		w.hangUp()
		why := describe(result.Result)
		if policy := ldapext.PasswordPolicyIn(result.controls).String(); policy != "" {
			why += " [password policy: " + policy + "]"
		}
		return nil, &Error{Kind: BindRefused, Result: result.Result, Err: errors.New(why)}
	}
	c := newConn(w, u)
	c.bindControls = result.controls
	return c, nil
}

// failures are those of the upstreams that have been tried.
type failures []*Error

// passOver reports whether err is a reason to try the next upstream, and notes it.
func (f *failures) passOver(err *Error) bool {
	if err == nil || err.RejectsCredentials() {
		return false
	}
	*f = append(*f, err)
	return true
}

// verdict is a busy server's own answer if there was one, or else every cause.
func (f failures) verdict() *Error {
	var causes error
	for _, err := range f {
		switch {
		case err.Kind == BindRefused:
			return err
		case causes == nil:
			causes = err.Err
		default:
			causes = fmt.Errorf("%w; %w", causes, err.Err)
		}
	}
	return &Error{Kind: Unreachable, Err: causes}
}

// fallbackAge is how long a session stays on a later upstream when an earlier
// one was up, but too busy to take it.
const fallbackAge = time.Minute

// outranked reports whether a session that was opened on u at the given time
// now belongs on another upstream.
func (all upstreams) outranked(u *upstream, opened time.Time) bool {
	down := u.health.state().down()
	for _, other := range all {
		if other == u && !down {
			break
		}
		if state := other.health.state(); state.up() && (down || state.since.After(opened) || time.Since(opened) > fallbackAge) {
			return true
		}
	}
	return false
}
