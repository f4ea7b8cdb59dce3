package ldapserver

import (
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// unbind makes the session anonymous, once all but the Bind itself has finished.
func (s *session) unbind() {
	s.setRebinding(true)
	s.awaitOperations(1)
	s.setRebinding(false)
	s.forget()
	s.setBound(nil)
	s.place.Discharge()
}

func (s *session) setRebinding(rebinding bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rebinding = rebinding
	s.endFollowers(errRebound)
}

func (s *session) setBound(identity *frontend.Identity) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bound = identity
}

// bind follows RFC 4511 §4.2 and RFC 4513 §5.1.
func (op *operation) bind() error {
	request := op.request.(*ldapwire.BindRequest)
	switch {
	case request.Version != 3:
		return result.Errorf(ldapwire.ProtocolError, "only LDAP version 3 is supported")
	case request.SASL != nil:
		return result.Errorf(ldapwire.AuthMethodNotSupported, "only simple binds are supported")
	case request.Name == "" && request.Password == "":
		return nil // anonymous, which is good for the root DSE alone
	}
	identity, err := op.Gate.Bind(op.ctx, request.Name, request.Password, op.from)
	if err == nil && !op.place.ChargeTo(identity.ID) {
		return result.Errorf(ldapwire.Busy, "this front end has all of its share of max_connections, which is %d", op.MaxConnections)
	}
	op.setBound(identity)
	return err
}
