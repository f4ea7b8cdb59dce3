package pins

import (
	"bytes"
	"context"
	"fmt"
	"net/http"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/servers"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// This file follows a transaction that the client runs itself (RFC 5805), over
// any number of HTTP requests. An identifier with no mark goes to a pooled
// session, where no transaction is ever open, and the server refuses it.

func (r *Route) startTransaction(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	p, err := r.table.open(ctx, forTransaction, r.caller)
	if err != nil {
		return ldapwire.Message{}, err
	}
	defer r.table.put(p)
	p.proxy = r.proxy
	p.session.OnNotice(func(notice *ldapwire.ExtendedResponse) {
		if notice.Name == ldapext.OIDTxnAborted { // RFC 5805 §2.4
			r.table.abort(p, &outcome.Failure{Status: http.StatusBadRequest, Type: dsml.Other, Message: fmt.Sprintf(
				"the server has aborted this transaction, so nothing of it was applied; start it again: %v: %.1000s", notice.Code, notice.Diagnostic)})
		}
	})
	message, err := r.startOn(ctx, p, request)
	if !outcome.Of(message, err, false).Succeeded() {
		r.table.end(p, err == nil || servers.IsRefusal(err))
		return message, err
	}
	started := message.Op.(*ldapwire.ExtendedResponse)
	started.Value = []byte(p.mark(string(started.Value)))
	return message, nil
}

// startOn starts a transaction on a pin, if its server can be trusted to roll it back.
func (r *Route) startOn(ctx context.Context, p *pin, request pool.Request) (ldapwire.Message, error) {
	if r.vouched.Rollback {
		return r.table.do(ctx, p, request)
	}
	var server servers.Server
	require(&request, func(s servers.Server) error {
		server = s
		return s.CheckTransaction()
	})
	message, err := r.table.do(ctx, p, request)
	if !outcome.Of(message, err, false).Succeeded() {
		return message, err
	}
	txnID := message.Op.(*ldapwire.ExtendedResponse).Value
	refusal := server.CheckRollback(txnID)
	if refusal == nil {
		return message, nil
	}
	// If the abort fails, the pool knows that a transaction is open, and reuses no session.
	r.rollBack(ctx, p, string(txnID), request.Memory)
	return ldapwire.Message{}, refusal
}

// rollBack aborts a transaction, and reports whether it is known to be over.
func (r *Route) rollBack(ctx context.Context, p *pin, txnID string, memory pool.Memory) bool {
	message, err := r.table.do(ctx, p, pool.Request{Op: ldapext.TxnEnd{ID: txnID}.Request(), Memory: memory})
	return err == nil && ldapext.EndedTxn(nil, message.Op)
}

func (r *Route) sendInTransaction(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	pinID, txnID, marked := unmark(string(ldapext.Find(request.Controls, ldapext.OIDTxnSpec).Value))
	if !marked {
		return r.table.pool.Do(ctx, r.caller.Identity, request)
	}
	p, err := r.table.find(pinID, forTransaction, r.caller)
	if err != nil {
		return ldapwire.Message{}, err
	}
	defer r.table.put(p)
	// RFC 5805 §4.4: the update would run as whoever started the transaction.
	if r.proxy != nil && (p.proxy == nil || !bytes.Equal(p.proxy.Value, r.proxy.Value)) {
		return ldapwire.Message{}, &outcome.Failure{Status: http.StatusBadRequest, Type: dsml.Other,
			Message: "this transaction was not started as this principal: put the same authRequest in the batch that starts it"}
	}
	request.Controls = withValue(request.Controls, ldapext.OIDTxnSpec, []byte(txnID))
	message, err := r.doOn(ctx, p, request)
	if err != nil { // the transaction may lack this update, and so must not commit
		r.table.end(p, servers.IsRefusal(err) && r.rollBack(ctx, p, txnID, request.Memory))
	}
	return message, err
}

func (r *Route) endTransaction(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	end, _ := ldapext.DecodeTxnEnd(request.Op.(*ldapwire.ExtendedRequest).Value) // a malformed one has no mark
	pinID, txnID, marked := unmark(end.ID)
	if !marked {
		return r.table.pool.Do(ctx, r.caller.Identity, request)
	}
	p, err := r.table.find(pinID, forTransaction, r.caller)
	if err != nil {
		return ldapwire.Message{}, err
	}
	defer r.table.put(p)
	request.Op = ldapext.TxnEnd{Commit: end.Commit, ID: txnID}.Request()
	message, err := r.table.do(ctx, p, request)
	r.table.end(p, ldapext.EndedTxn(request.Controls, message.Op))
	return message, err
}
