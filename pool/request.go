package pool

import (
	"reflect"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// A Request is one operation, and what to do as it proceeds. All but Op is
// optional. Both functions run on the goroutine that called Do.
type Request struct {
	// Op is any request but Bind, Unbind and Abandon.
	Op       ldapwire.Op
	Controls []ldapwire.Control
	// Sent is called at most once, when the request is queued on a session. A
	// later cancellation puts both it and then an Abandon on the wire.
	Sent func()
	// Each receives entries, references and intermediate responses, and may
	// keep them. It may block for long, which slows the server down. An error
	// abandons the operation, and comes back from Do wrapped.
	Each func(ldapwire.Message) error
	// Memory is charged for each response before it is read.
	Memory Memory
}

// Memory bounds the responses that a caller has not dealt with yet. The pool gives
// back what a response took when Each has returned. What the final response took
// stays charged, for the caller of Do to give back.
//
// A response that finds no room is passed over, so that the server never waits for
// it. Its operation is abandoned, and fails as Busy with ldapwire.ErrNoRoom.
// But an update gets its result, without the controls and with a diagnostic that says so.
//
// The methods run on any goroutine, and may be called after Do has returned.
type Memory interface {
	// TryTake reports whether there is room now.
	TryTake(bytes int) bool
	// Take is asked after TryTake has failed, if the operation has its session to
	// itself and Each has had all earlier responses. It may wait for room.
	Take(bytes int) bool
	Give(bytes int)
}

// Abandon is a cause for cancelling the context of Do. Its controls go on the
// LDAP Abandon, unless they take it over MaxMessageSize.
type Abandon struct {
	Controls []ldapwire.Control
}

// Error makes an Abandon an error.
func (*Abandon) Error() string {
	return "abandoned on request"
}

const (
	oidTurn     = "1.3.6.1.1.19"            // RFC 4531
	oidFastBind = "1.2.840.113556.1.4.1781" // Active Directory

	// timeLimitGrace lets a server report timeLimitExceeded before the pool gives up.
	timeLimitGrace = 2 * time.Second
)

// probe asks as little as LDAP can: the root DSE, with no attributes.
var probe = &ldapwire.SearchRequest{Filter: ldapwire.Present{Type: "objectClass"}, Attributes: []string{"1.1"}}

// traits are what the pool must know of an operation to run it safely.
type traits struct {
	long        bool // its answer can be large, so it needs a session to itself
	read        bool // it changes nothing, so it can run twice
	leavesState bool // it leaves state on its session, which the next caller must not find
}

func classify(op ldapwire.Op) (traits, *Error) {
	if isUpdate(op) {
		return traits{}, nil
	}
	switch op := op.(type) {
	case *ldapwire.SearchRequest:
		if op.Filter == nil {
			return traits{}, failure(Invalid, "a search needs a filter")
		}
		return traits{read: true, long: op.Scope != ldapwire.ScopeBaseObject}, nil
	case *ldapwire.CompareRequest:
		return traits{read: true}, nil
	case *ldapwire.ExtendedRequest:
		switch op.Name {
		case ldapext.OIDWhoAmI:
			return traits{read: true}, nil
		case ldapext.OIDStartTLS, ldapext.OIDTxnStart, oidTurn, oidFastBind:
			return traits{long: true, leavesState: true}, nil
		}
		return traits{long: true}, nil
	}
	return traits{}, failure(Invalid, "%T is not a search, compare, update or extended request; the pool binds, unbinds and abandons by itself", op)
}

// patience returns how long the server may stay silent on op.
func patience(op ldapwire.Op, responseTimeout time.Duration) time.Duration {
	if search, ok := op.(*ldapwire.SearchRequest); ok && search.TimeLimit > 0 {
		return max(responseTimeout, time.Duration(search.TimeLimit)*time.Second+timeLimitGrace)
	}
	return responseTimeout
}

// answers reports whether response may follow request, and whether it ends it.
func answers(request, response ldapwire.Op) (fits, final bool) {
	switch response.(type) {
	case *ldapwire.IntermediateResponse:
		return true, false
	case *ldapwire.SearchResultEntry, *ldapwire.SearchResultReference:
		_, fits = request.(*ldapwire.SearchRequest)
		return fits, false
	}
	return reflect.TypeOf(response) == reflect.TypeOf(ldapwire.ResponseTo(request, ldapwire.Result{})), true
}
