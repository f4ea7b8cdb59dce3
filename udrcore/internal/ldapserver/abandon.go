package ldapserver

import (
	"slices"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// abandon follows RFC 4511 §4.11. An update that is being committed goes on, and
// is answered.
func (s *session) abandon(request *ldapwire.AbandonRequest, controls []ldapwire.Control) {
	if slices.ContainsFunc(controls, func(c ldapwire.Control) bool { return c.Critical }) {
		return // RFC 4511 §4.1.11: no control is supported here, so it is not performed
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if target := s.running[request.MessageID]; target != nil && !target.settles {
		target.cancel()
	}
}

// cancelOther follows RFC 3909: an Abandon in which both operations are answered.
func (op *operation) cancelOther() error {
	id, err := ldapext.DecodeCancel(op.requestValue())
	if err != nil {
		return result.Errorf(ldapwire.ProtocolError, "%v", err)
	}
	op.mu.Lock()
	defer op.mu.Unlock()
	target := op.running[id]
	switch {
	case target == nil:
		return result.Errorf(ldapwire.NoSuchOperation, "no operation with message ID %d is running", id)
	case target.settles || target.ctx.Err() != nil:
		return result.Errorf(ldapwire.CannotCancel, "the operation with message ID %d cannot be canceled, or has been already", id)
	}
	ended := make(chan ldapwire.ResultCode, 1)
	target.ended = ended
	target.cancel()
	op.handle = func(*operation) error {
		if <-ended != ldapwire.Canceled {
			return result.Errorf(ldapwire.TooLate, "the operation with message ID %d ran to its end", id)
		}
		return nil
	}
	return nil
}
