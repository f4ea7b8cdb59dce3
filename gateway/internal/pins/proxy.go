package pins

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/udgate/udgate/gateway/internal/servers"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// ActAs makes the operations from now on run as another identity. That travels
// as a control on each (RFC 4370), so nothing of it stays on a pooled session.
func (r *Route) ActAs(authzID string) {
	r.proxy = &ldapwire.Control{Type: ldapext.OIDProxiedAuthz, Critical: true, Value: append([]byte{}, authzID...)}
}

// withProxy adds the authRequest's control, if there is one, to an operation's.
func (r *Route) withProxy(op ldapwire.Op, controls []ldapwire.Control) []ldapwire.Control {
	// RFC 5805 §4.4: a transaction takes it at its start, and nowhere else.
	if r.proxy == nil || isExtended(op, ldapext.OIDTxnEnd) || ldapext.Find(controls, ldapext.OIDTxnSpec) != nil {
		return controls
	}
	return append(slices.Clip(controls), *r.proxy)
}

// A proxyProof is what a batch has learnt of its server's proxied authorization.
type proxyProof struct {
	mu     sync.Mutex
	known  bool
	server servers.Server
	shown  bool // by its answers to Who Am I
}

// HidesProxyRefusal is that of the server that the route's proxied operations have gone
// to. It is false if the operator vouches for the server.
func (r *Route) HidesProxyRefusal() bool {
	r.proof.mu.Lock()
	defer r.proof.mu.Unlock()
	return r.proof.server.HidesProxyRefusal()
}

// WouldHideProxyRefusal is HidesProxyRefusal for a search with a control of its own,
// before that is sent.
func (r *Route) WouldHideProxyRefusal(ctx context.Context, proxy ldapwire.Control, memory pool.Memory) (bool, error) {
	if r.vouched.Proxy {
		return false, nil
	}
	_, err := r.guardProxied(ctx, &pool.Request{Op: &ldapwire.SearchRequest{}, Memory: memory}, proxy)
	return r.HidesProxyRefusal(), err
}

// guardProxied makes sure that a request with a proxied authorization control goes only
// to a server that honours it. If the server refuses the principal as it is put to the
// test, that is returned as the request's response.
func (r *Route) guardProxied(ctx context.Context, request *pool.Request, proxy ldapwire.Control) (refusal ldapwire.Op, err error) {
	proof := r.proof
	proof.mu.Lock()
	defer proof.mu.Unlock()
	if !proof.known {
		result, err := r.prove(ctx, proxy, request.Memory)
		if err != nil {
			return nil, err
		}
		if result.Code != ldapwire.Success {
			return ldapwire.ResponseTo(request.Op, result), nil
		}
		proof.known = true
	}
	op, tested, shown := request.Op, proof.server, proof.shown
	require(request, func(s servers.Server) error { return s.CheckProxy(op, shown && s == tested) })
	return nil, nil
}

var errNoTestNeeded = errors.New("the server's make is known")

// prove fills in r.proof. A server of an unknown make must show that the control takes
// the caller's own identity away: Who Am I names the principal, or nobody, or at least
// not whom it names without the control.
func (r *Route) prove(ctx context.Context, proxy ldapwire.Control, memory pool.Memory) (ldapwire.Result, error) {
	whoAmI := pool.Request{Op: &ldapwire.ExtendedRequest{Name: ldapext.OIDWhoAmI}, Memory: memory}
	proxied := whoAmI
	proxy.Critical = true
	proxied.Controls = []ldapwire.Control{proxy}
	require(&proxied, func(s servers.Server) error {
		if r.proof.server = s; !s.NeedsProxyProof() {
			return errNoTestNeeded
		}
		return nil
	})
	message, err := r.dispatch(ctx, proxied)
	if errors.Is(err, errNoTestNeeded) {
		return ldapwire.Result{}, nil
	} else if err != nil {
		return ldapwire.Result{}, err
	}
	as := message.Op.(*ldapwire.ExtendedResponse)
	switch {
	case as.Code == ldapwire.ProtocolError: // it has no Who Am I, and so cannot show anything
		return ldapwire.Result{}, nil
	case as.Code != ldapwire.Success:
		return as.Result, nil
	case len(as.Value) == 0 || servers.IsPrincipal(as.Value, proxy.Value):
		r.proof.shown = true
		return ldapwire.Result{}, nil
	}
	if message, err = r.dispatch(ctx, whoAmI); err != nil {
		return ldapwire.Result{}, err
	}
	own := message.Op.(*ldapwire.ExtendedResponse)
	r.proof.shown = own.Code == ldapwire.Success && !bytes.Equal(own.Value, as.Value)
	return ldapwire.Result{}, nil
}
