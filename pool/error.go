package pool

import (
	"context"
	"fmt"

	"github.com/udgate/udgate/ldapwire"
)

// A Kind says why an operation got no answer.
type Kind int

// The kinds of Error.
const (
	Unreachable Kind = iota + 1 // no upstream could be connected
	BindRefused                 // the server refused the Bind; see Result
	Busy                        // a cap was reached, or the wait ran out
	Lost                        // the connection ended, or the server broke the protocol
	Timeout                     // the server stayed silent
	Canceled                    // the context ended, or Each returned an error
	Closed                      // the pool is closed, or the Session given up
	TooLarge                    // the request is over MaxMessageSize
	Invalid                     // the operation is not one that a caller may send
)

var kindTexts = map[Kind]string{
	Unreachable: "no LDAP server is reachable",
	BindRefused: "the LDAP server refused the Bind",
	Busy:        "the LDAP pool is busy",
	Lost:        "the LDAP session was lost",
	Timeout:     "the LDAP server did not answer in time",
	Canceled:    "the LDAP operation was canceled",
	Closed:      "the LDAP session is closed",
	TooLarge:    "the LDAP request is too large",
	Invalid:     "the LDAP request cannot be sent",
}

// String describes the kind in a clause.
func (k Kind) String() string {
	if text, ok := kindTexts[k]; ok {
		return text
	}
	return fmt.Sprintf("LDAP pool error %d", int(k))
}

// An Error is any failure of Authenticate, Do or Pin. Callers that fail for one
// reason may share an Error, so none may change it.
type Error struct {
	Kind Kind
	// Sent is true if the server may have received the request. The outcome of
	// a write is then unknown.
	Sent bool
	// Result is that of the refused Bind, or of the Notice of Disconnection.
	Result ldapwire.Result
	// Err is the cause.
	Err error
}

// Error gives the kind and the cause, with the key of any limit that was hit.
func (e *Error) Error() string {
	if e.Err == nil {
		return e.Kind.String()
	}
	return e.Kind.String() + ": " + e.Err.Error()
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error {
	return e.Err
}

// RejectsCredentials reports whether the error is a server's verdict on the
// caller's name and password, and not trouble in the server.
func (e *Error) RejectsCredentials() bool {
	switch e.Result.Code {
	case ldapwire.Busy, ldapwire.Unavailable, ldapwire.AdminLimitExceeded, ldapwire.TimeLimitExceeded, ldapwire.OperationsError, ldapwire.Other:
		return false
	}
	return e.Kind == BindRefused
}

func failure(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, Err: fmt.Errorf(format, args...)}
}

func canceled(ctx context.Context) *Error {
	return &Error{Kind: Canceled, Err: context.Cause(ctx)}
}

func poolClosed() *Error {
	return failure(Closed, "the pool has shut down")
}

// withSent returns a copy of e for one request.
func (e *Error) withSent(sent bool) *Error {
	own := *e
	own.Sent = sent
	return &own
}

// orNil keeps a nil *Error from becoming an error that is not nil.
func (e *Error) orNil() error {
	if e == nil {
		return nil
	}
	return e
}

func describe(r ldapwire.Result) string {
	if r.Diagnostic == "" {
		return r.Code.String()
	}
	return fmt.Sprintf("%v: %q", r.Code, r.Diagnostic)
}
