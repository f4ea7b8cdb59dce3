package fakeldap

import (
	"slices"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// A Handler answers a request, or does not. It runs on the connection's reader,
// so nothing more is read until it returns. To answer later, keep the Request.
type Handler func(*Request)

// A Request is a message that arrived.
type Request struct {
	ldapwire.Message
	Conn *Conn
	// BoundAs is the name in the connection's latest Bind.
	BoundAs string
}

// Succeed is the default Handler. A search finds nothing, a compare is true,
// Who Am I gives the bound name, and Unbind closes the connection. Asked for its
// make, it claims to be the core.
func Succeed(r *Request) {
	if r.AsksForMake() {
		r.Send(&ldapwire.SearchResultEntry{Attributes: []ldapwire.Attribute{{Type: "vendorName", Values: []string{"udgate"}}}})
	}
	switch op := r.Op.(type) {
	case *ldapwire.UnbindRequest:
		r.Conn.Close()
	case *ldapwire.CompareRequest:
		r.Answer(ldapwire.CompareTrue)
	case *ldapwire.ExtendedRequest:
		response := &ldapwire.ExtendedResponse{}
		if op.Name == ldapext.OIDWhoAmI {
			response.Value = []byte("dn:" + r.BoundAs)
		}
		r.Send(response)
	default:
		r.Answer(ldapwire.Success)
	}
}

// Stall is a Handler that never answers, but goes on reading.
func Stall(*Request) {}

// Hangup is a Handler that closes the connection.
func Hangup(r *Request) {
	r.Conn.Close()
}

// OnOperations lets Binds, Unbinds and probes succeed, and gives handler the
// rest, Abandons included.
func OnOperations(handler Handler) Handler {
	return func(r *Request) {
		if r.housekeeping() {
			Succeed(r)
		} else {
			handler(r)
		}
	}
}

// On gives handler the requests whose operation is a T, probes excepted, and
// lets the rest succeed.
func On[T ldapwire.Op](handler Handler) Handler {
	return func(r *Request) {
		if _, ok := r.Op.(T); ok && !r.IsProbe() {
			handler(r)
		} else {
			Succeed(r)
		}
	}
}

// Answer sends the final response that fits the request, if it has one.
func (r *Request) Answer(code ldapwire.ResultCode) {
	if response := ldapwire.ResponseTo(r.Op, ldapwire.Result{Code: code}); response != nil {
		r.Send(response)
	}
}

// Send sends any operation under the request's message ID, and reports whether
// the connection took it.
func (r *Request) Send(op ldapwire.Op, controls ...ldapwire.Control) bool {
	return r.Conn.Send(ldapwire.Message{ID: r.ID, Op: op, Controls: controls})
}

// AsksForMake reports whether the request is a search of the root DSE for the vendor's name.
func (r *Request) AsksForMake() bool {
	search, ok := r.Op.(*ldapwire.SearchRequest)
	return ok && search.BaseDN == "" && slices.Contains(search.Attributes, "vendorName")
}

// IsProbe reports whether the request is a search of the root DSE that the pool makes
// by itself: a health probe or a heartbeat, which ask for no attributes, or AsksForMake.
func (r *Request) IsProbe() bool {
	search, ok := r.Op.(*ldapwire.SearchRequest)
	return r.AsksForMake() || ok && search.BaseDN == "" && search.Scope == ldapwire.ScopeBaseObject && slices.Equal(search.Attributes, []string{"1.1"})
}

func (r *Request) housekeeping() bool {
	switch r.Op.(type) {
	case *ldapwire.BindRequest, *ldapwire.UnbindRequest:
		return true
	}
	return r.IsProbe()
}
