package ldapserver

import (
	"crypto/tls"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
)

func (op *operation) requestValue() []byte { return op.request.(*ldapwire.ExtendedRequest).Value }

// checkNoValue lets an empty value pass for an absent one, as some clients send it.
func (op *operation) checkNoValue() error {
	if len(op.requestValue()) > 0 {
		return result.Errorf(ldapwire.ProtocolError, "this extended operation takes no value")
	}
	return nil
}

// whoAmI follows RFC 4532.
func (op *operation) whoAmI() error {
	if err := op.checkNoValue(); err != nil {
		return err
	}
	op.value = []byte{}
	if op.caller != nil {
		op.value = []byte("dn:" + op.caller.DN)
	}
	return nil
}

// startTLS follows RFC 4511 §4.14. It sends its own response, the last in the clear.
func (op *operation) startTLS() {
	refusal := op.checkStartTLS()
	if op.finish(refusal); refusal != nil {
		return
	}
	secured := tls.Server(op.raw, op.TLS) // the first read makes the handshake
	op.out.switchTo(secured)
	op.in = newInbox(secured)
}

func (op *operation) checkStartTLS() error {
	op.mu.Lock()
	busy := len(op.running) > 1 || len(op.txns) > 0
	op.mu.Unlock()
	_, secured := op.out.conn.(*tls.Conn)
	switch {
	case secured:
		return result.Errorf(ldapwire.OperationsError, "the session has TLS already")
	case op.TLS == nil:
		return result.Errorf(ldapwire.ProtocolError, "StartTLS is not supported: the UDR has no certificate")
	case busy || op.in.Buffered() > 0: // what was sent in the clear must not pass for protected
		return result.Errorf(ldapwire.OperationsError, "StartTLS must wait until no other operation or transaction is open")
	}
	op.awaitOperations(1)
	return op.checkNoValue()
}
