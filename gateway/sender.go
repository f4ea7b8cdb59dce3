package gateway

import (
	"errors"
	"net/http"

	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/message"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/httpbasic"
	"github.com/udgate/udgate/internal/httpbody"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/pool"
)

// A sender is the party behind one request. The sender of a large request is
// authenticated and admitted while its body arrives, and that of a small one after.
// Either way each is done once.
type sender struct {
	request  *http.Request
	rules    *caller.Rules
	basic    *httpbasic.Checker
	decoding message.Options
	sessions *pool.Pool
	shares   *caller.Shares

	// start is what was read of the message to find its credentials, or nil.
	start *message.Message

	checked   bool
	token     soap.UsernameToken // that was checked, if it was a token
	caller    caller.Caller
	failure   *outcome.Failure
	admission *caller.Admission // nil until it is admitted
}

// Identify is for httpbody.
func (s *sender) Identify(start string, last bool) (string, error) {
	if !s.checked {
		s.start = new(message.New(s.request.Header.Get("Content-Type")))
		if !s.start.DecodeStart(start, s.decoding) && !last {
			return "", httpbody.ErrUnidentified
		}
		s.failure = s.authenticate(s.start.Envelope.Token)
	}
	switch {
	case s.failure == nil:
		return string(s.caller.Key), nil
	case s.failure.Status != http.StatusUnauthorized && !last:
		// No server could check the credentials. A batch of moderate size is still
		// read, so that each of its requests gets that answer.
		return "", httpbody.ErrUnidentified
	}
	return "", s.failure
}

// Admit is for httpbody.
func (s *sender) Admit() error {
	if f := s.admit(); f != nil {
		return f
	}
	return nil
}

// authenticate checks the request's credentials. token may be nil.
func (s *sender) authenticate(token *soap.UsernameToken) *outcome.Failure {
	var given soap.UsernameToken
	if token != nil {
		given = *token
	}
	if !s.checked || given != s.token {
		s.leave()
		s.checked, s.token = true, given
		if token != nil {
			s.bind(s.request, token)
		} else {
			s.basic.Check(s.request, func(r *http.Request) httpbasic.Verdict { return s.bind(r, nil) })
		}
	}
	return s.failure
}

func (s *sender) bind(r *http.Request, token *soap.UsernameToken) httpbasic.Verdict {
	switch s.caller, s.failure = s.rules.Authenticate(r, token, s.sessions); {
	case s.failure == nil:
		return httpbasic.Accepted
	case s.failure.Status == http.StatusUnauthorized:
		return httpbasic.Refused
	}
	return httpbasic.Undecided
}

// trust names a sender that has been authenticated in another way.
func (s *sender) trust(key caller.Key) {
	s.checked, s.caller = true, caller.Caller{Key: key}
}

func (s *sender) admit() (f *outcome.Failure) {
	if s.admission == nil {
		s.admission, f = s.shares.Admit(s.request.Context(), s.caller.Key)
	}
	return f
}

func (s *sender) leave() {
	s.admission.Leave()
	s.admission = nil
}

// failureOf words an error of a request's body or its sender.
func failureOf(err error) *outcome.Failure {
	if refusal, ok := errors.AsType[*httpbody.Error](err); ok {
		if refusal.Status == http.StatusServiceUnavailable {
			return outcome.OverLimit("%s", refusal.Reason)
		}
		return outcome.NotAttempted(refusal.Status, refusal.Reason)
	}
	return outcome.Explain(err, false)
}
