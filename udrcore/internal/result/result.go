package result

import (
	"context"
	"errors"
	"fmt"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Error is a refusal that the client may read in full.
type Error struct{ ldapwire.Result }

func (e *Error) Error() string { return e.Diagnostic }

// Errorf returns a refusal. Its text must hold no attribute value, and nothing
// about an entry that the client may not read.
func Errorf(code ldapwire.ResultCode, format string, args ...any) error {
	return &Error{ldapwire.Result{Code: code, Diagnostic: fmt.Sprintf(format, args...)}}
}

// Of returns the result for err, which is success for nil. A fault of the
// server's own is for the log, so its text is left out.
func Of(err error) ldapwire.Result {
	if err == nil {
		return ldapwire.Result{}
	}
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal.Result
	}
	if refusal, ok := errors.AsType[*schema.Error](err); ok {
		return ldapwire.Result{Code: refusal.Code, Diagnostic: refusal.Message}
	}
	for _, known := range causes {
		if errors.Is(err, known.cause) {
			return ldapwire.Result{Code: known.code, Diagnostic: known.diagnostic}
		}
	}
	return ldapwire.Result{Code: ldapwire.Other, Diagnostic: "internal error: see the UDR's log"}
}

// causes is in order of precedence: a commit that was cut short by its context
// may still have happened.
var causes = []struct {
	cause      error
	code       ldapwire.ResultCode
	diagnostic string
}{
	{store.ErrOutcomeUnknown, ldapwire.Other, "outcome unknown: the store did not confirm the commit, so read the entry before you try again"},
	{context.Canceled, ldapwire.Canceled, "the operation was canceled"},
	{context.DeadlineExceeded, ldapwire.TimeLimitExceeded, "the time limit has passed"},
	{store.ErrBusy, ldapwire.Busy, "the store is busy, and nothing was changed: its connections (pool_max_conns) or the rows are all in use, so try again"},
	{store.ErrUnavailable, ldapwire.Unavailable, "the store is unavailable, and nothing was changed"},
}
