package gateway

import (
	"context"
	"slices"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// authorize answers the authRequest, by asking the server whether the caller
// may act as the principal. If not, nothing runs, whatever onError says.
//
// The principal travels as a control on each operation (RFC 4370), so nothing
// of it stays on a pooled session.
func (b *batch) authorize(ctx context.Context) bool {
	b.proxy = &ldapwire.Control{Type: ldapext.OIDProxiedAuthz, Critical: true, Value: append([]byte{}, b.Auth.AuthzID()...)}
	ask := func(op ldapwire.Op) outcome {
		message, err := b.send(ctx, pool.Request{Op: op, Controls: b.withProxy(op, b.Auth.Controls)})
		return outcomeOf(message, err, false)
	}
	o := ask(&ldapwire.ExtendedRequest{Name: ldapext.OIDWhoAmI})
	if o.failure == nil && o.result().Code == ldapwire.ProtocolError { // the server has no Who Am I
		o = ask(&ldapwire.SearchRequest{Filter: ldapwire.Present{Type: "objectClass"}, Attributes: []string{"1.1"}})
	}
	if !o.succeeded() {
		b.refusal = dsml.AuthenticationFailed
	}
	if o.failure != nil {
		b.answer(b.Auth.RequestID, o.failure)
		return false
	}
	response := dsml.Response{RequestID: b.Auth.RequestID, Bare: b.Bare}
	b.requireSuccess(o)
	b.reply.note(o.status())
	return b.reply.write(response.AppendAuthResult(nil, o.result(), o.message.Controls)) == nil && o.succeeded()
}

// withProxy adds the authRequest's control, if there is one, to an operation's.
func (b *batch) withProxy(op ldapwire.Op, controls []ldapwire.Control) []ldapwire.Control {
	// RFC 5805 §4.4: a transaction takes it at its start, and nowhere else.
	if b.proxy == nil || isExtended(op, ldapext.OIDTxnEnd) || ldapext.Find(controls, ldapext.OIDTxnSpec) != nil {
		return controls
	}
	return append(slices.Clip(controls), *b.proxy)
}

func isExtended(op ldapwire.Op, oid string) bool {
	extended, ok := op.(*ldapwire.ExtendedRequest)
	return ok && extended.Name == oid
}
