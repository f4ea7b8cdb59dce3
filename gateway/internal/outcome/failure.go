package gateway

import (
	"errors"
	"net/http"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// A failure is the answer to a request that the server gave no result for.
type failure struct {
	status    int
	errorType dsml.ErrorType
	message   string
	// code ends a search that has begun to deliver. Zero stands for "other".
	code ldapwire.ResultCode
}

func (f *failure) Error() string { return f.message }

func notAttempted(status int, message string) *failure {
	return &failure{status: status, errorType: dsml.NotAttempted, message: message}
}

func internalError(err error) *failure {
	return &failure{status: http.StatusInternalServerError, errorType: dsml.GatewayInternalError, message: err.Error()}
}

// failureFor explains an error of the pool. write says whether the operation
// could change the directory.
func failureFor(err error, write bool) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	cause, ok := errors.AsType[*pool.Error](err)
	if !ok {
		return internalError(err)
	}
	f := &failure{message: cause.Error()}
	switch cause.Kind {
	case pool.BindRefused:
		f.status, f.errorType = http.StatusUnauthorized, dsml.AuthenticationFailed
		if !cause.RejectsCredentials() {
			f.status, f.errorType = http.StatusServiceUnavailable, dsml.CouldNotConnect
		}
	case pool.Unreachable, pool.Busy:
		f.status, f.errorType, f.code = http.StatusServiceUnavailable, dsml.CouldNotConnect, ldapwire.Unavailable
	case pool.Closed:
		f.status, f.errorType, f.code = http.StatusServiceUnavailable, dsml.ConnectionClosed, ldapwire.Unavailable
	case pool.Lost:
		f.status, f.errorType, f.code = http.StatusBadGateway, dsml.ConnectionClosed, ldapwire.Unavailable
	case pool.Timeout:
		f.status, f.errorType, f.code = http.StatusGatewayTimeout, dsml.Other, ldapwire.TimeLimitExceeded
	case pool.TooLarge, pool.Invalid:
		f.status, f.errorType = http.StatusBadRequest, dsml.Other
	case pool.Canceled:
		f.status, f.errorType, f.code = http.StatusInternalServerError, dsml.Other, ldapwire.Canceled
		f.message = "the operation was abandoned"
		if !cause.Sent {
			f.errorType, f.message = dsml.NotAttempted, "the operation was abandoned before it was sent"
		}
	}
	if write && cause.Sent {
		if f.status == http.StatusServiceUnavailable { // which HTTP clients take as leave to send it again
			f.status = http.StatusBadGateway
		}
		f.errorType = dsml.ConnectionClosed
		f.message = "outcome unknown: the request was sent and not answered, so read the entry before sending it again: " + f.message
	}
	return f
}
