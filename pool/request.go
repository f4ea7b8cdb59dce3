package pool

import (
	"reflect"
	"slices"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// A Request is one operation, and what to do as it proceeds. All but Op is
// optional. The functions run on the goroutine that called Do.
type Request struct {
	// Op is any request but Bind, Unbind and Abandon.
	Op       ldapwire.Op
	Controls []ldapwire.Control
	// IfSupported are further controls, each sent only to a server whose root DSE lists it.
	// They must leave no state on a session.
	IfSupported []ldapwire.Control
	// Approve is shown the server that the request is about to go to, by the attributes
	// of its root DSE that give its make and its features. It must not change them. An
	// error keeps the request from being sent, and comes back from Do wrapped.
	Approve func(rootDSE []ldapwire.Attribute) error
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
	// timeLimitGrace lets a server report timeLimitExceeded before the pool gives up.
	timeLimitGrace = 2 * time.Second
	// forever is the patience for a persistent search, whose session only the heartbeat watches.
	forever = 100 * 365 * 24 * time.Hour
)

// probe asks as little as LDAP can: the root DSE, with no attributes.
var probe = &ldapwire.SearchRequest{Filter: ldapwire.Present{Type: "objectClass"}, Attributes: []string{"1.1"}}

// traits are what the pool must know of an operation to run it safely.
type traits struct {
	long        bool // its answer can be large, so it needs a session to itself
	read        bool // it changes nothing, so it can run twice
	leavesState bool // it may leave state on its session, which the next caller must not find
}

func classify(r Request) (traits, *Error) {
	op, err := classifyOp(r.Op)
	persists := ldapext.Persists(r.Op, r.Controls)
	if persists || slices.ContainsFunc(r.Controls, mayLeaveState) {
		op.long, op.leavesState = true, true
	}
	if persists {
		op.read = false // a second run would miss the changes in between
	}
	return op, err
}

func mayLeaveState(c ldapwire.Control) bool {
	return ldapext.MayLeaveState(c.Type)
}

func classifyOp(op ldapwire.Op) (traits, *Error) {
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
		case ldapext.OIDPasswordModify:
			return traits{}, nil
		}
		return traits{long: true, leavesState: ldapext.MayLeaveState(op.Name)}, nil
	}
	return traits{}, failure(Invalid, "%T is not a search, compare, update or extended request; the pool binds, unbinds and abandons by itself", op)
}

// patience returns how long the server may stay silent on a request.
func patience(r Request, responseTimeout time.Duration) time.Duration {
	if search, ok := r.Op.(*ldapwire.SearchRequest); ok && search.TimeLimit > 0 {
		return max(responseTimeout, time.Duration(search.TimeLimit)*time.Second+timeLimitGrace)
	}
	if ldapext.Persists(r.Op, r.Controls) {
		return forever
	}
	return responseTimeout
}

// asAnswerTo gives a refusal the type that its request expects. Samba refuses a
// critical control that it lacks with an ExtendedResponse, whatever the request.
func asAnswerTo(request, response ldapwire.Op) ldapwire.Op {
	refusal, ok := response.(*ldapwire.ExtendedResponse)
	if _, fits := request.(*ldapwire.ExtendedRequest); !ok || fits || refusal.Code == ldapwire.Success {
		return response
	}
	return ldapwire.ResponseTo(request, refusal.Result)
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
