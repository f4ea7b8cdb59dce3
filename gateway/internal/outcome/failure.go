package outcome

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/servers"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// A Failure is the answer to a request that the server gave no result for.
type Failure struct {
	Status  int
	Type    dsml.ErrorType
	Message string
	// Code ends a search that has begun to deliver. Zero stands for "other".
	Code ldapwire.ResultCode
	// Stops is set if a limit of the gateway's own was met. The rest of the batch
	// then does not run, whatever onError says, so that none is skipped in its middle.
	Stops bool
}

func (f *Failure) Error() string { return f.Message }

// NotAttempted is the failure of a request that was never sent.
func NotAttempted(status int, message string) *Failure {
	return &Failure{Status: status, Type: dsml.NotAttempted, Message: message}
}

// OverLimit is the failure of a request that a limit on load has kept from being sent.
func OverLimit(format string, args ...any) *Failure {
	return &Failure{Status: http.StatusServiceUnavailable, Type: dsml.NotAttempted, Message: fmt.Sprintf(format, args...), Stops: true}
}

// Internal is a failure of the gateway itself.
func Internal(err error) *Failure {
	return &Failure{Status: http.StatusInternalServerError, Type: dsml.GatewayInternalError, Message: err.Error()}
}

// Explain turns an error of the pool into a Failure. write says whether the
// operation could change the directory.
func Explain(err error, write bool) *Failure {
	if f, ok := errors.AsType[*Failure](err); ok {
		return f
	}
	if refusal, ok := errors.AsType[*servers.Refusal](err); ok {
		return &Failure{Status: http.StatusInternalServerError, Type: dsml.Other, Message: refusal.Error()}
	}
	cause, ok := errors.AsType[*pool.Error](err)
	if !ok {
		return Internal(err)
	}
	f := &Failure{Message: cause.Error(), Stops: cause.Kind == pool.Busy}
	switch cause.Kind {
	case pool.BindRefused:
		f.Status, f.Type = http.StatusUnauthorized, dsml.AuthenticationFailed
		if !cause.RejectsCredentials() {
			f.Status, f.Type = http.StatusServiceUnavailable, dsml.CouldNotConnect
		}
	case pool.Unreachable, pool.Busy:
		f.Status, f.Type, f.Code = http.StatusServiceUnavailable, dsml.CouldNotConnect, ldapwire.Unavailable
	case pool.Closed:
		f.Status, f.Type, f.Code = http.StatusServiceUnavailable, dsml.ConnectionClosed, ldapwire.Unavailable
	case pool.Lost:
		f.Status, f.Type, f.Code = http.StatusBadGateway, dsml.ConnectionClosed, ldapwire.Unavailable
	case pool.Timeout:
		f.Status, f.Type, f.Code = http.StatusGatewayTimeout, dsml.Other, ldapwire.TimeLimitExceeded
	case pool.TooLarge, pool.Invalid:
		f.Status, f.Type = http.StatusBadRequest, dsml.Other
	case pool.Canceled:
		f.Status, f.Type, f.Code = http.StatusInternalServerError, dsml.Other, ldapwire.Canceled
		f.Message = "the operation was abandoned"
		if !cause.Sent {
			f.Type, f.Message = dsml.NotAttempted, "the operation was abandoned before it was sent"
		}
	}
	if write && cause.Sent {
		if f.Status == http.StatusServiceUnavailable { // which HTTP clients take as leave to send it again
			f.Status = http.StatusBadGateway
		}
		f.Type = dsml.ConnectionClosed
		f.Message = "outcome unknown: the request was sent and not answered, so read the entry before sending it again: " + f.Message
	}
	return f
}
