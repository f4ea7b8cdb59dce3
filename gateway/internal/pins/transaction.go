package gateway

import (
	"bytes"
	"context"
	"net/http"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// This file follows a transaction that the client runs itself (RFC 5805), over
// any number of HTTP requests. An identifier with no mark goes to a pooled
// session, where no transaction is ever open, and the server refuses it.

func (b *batch) startTransaction(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	p, err := b.pins.open(ctx, forTransaction, b.identity, b.caller)
	if err != nil {
		return ldapwire.Message{}, err
	}
	defer b.pins.put(p)
	p.proxy = b.proxy
	message, err := b.pins.do(ctx, p, request)
	if !outcomeOf(message, err, false).succeeded() {
		b.pins.end(p, err == nil)
		return message, err
	}
	started := message.Op.(*ldapwire.ExtendedResponse)
	started.Value = []byte(p.mark(string(started.Value)))
	return message, nil
}

func (b *batch) sendInTransaction(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	pinID, txnID, marked := unmark(string(ldapext.Find(request.Controls, ldapext.OIDTxnSpec).Value))
	if !marked {
		return b.pool.Do(ctx, b.identity, request)
	}
	p, err := b.pins.find(pinID, forTransaction, b.identity)
	if err != nil {
		return ldapwire.Message{}, err
	}
	defer b.pins.put(p)
	// RFC 5805 §4.4: the update would run as whoever started the transaction.
	if b.proxy != nil && (p.proxy == nil || !bytes.Equal(p.proxy.Value, b.proxy.Value)) {
		return ldapwire.Message{}, &failure{status: http.StatusBadRequest, errorType: dsml.Other,
			message: "this transaction was not started as this principal: put the same authRequest in the batch that starts it"}
	}
	request.Controls = withValue(request.Controls, ldapext.OIDTxnSpec, []byte(txnID))
	message, err := b.pins.do(ctx, p, request)
	if err != nil {
		b.pins.end(p, false) // nobody knows what it holds, so it must not commit
	}
	return message, err
}

func (b *batch) endTransaction(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	end, _ := ldapext.DecodeTxnEnd(request.Op.(*ldapwire.ExtendedRequest).Value) // a malformed one has no mark
	pinID, txnID, marked := unmark(end.ID)
	if !marked {
		return b.pool.Do(ctx, b.identity, request)
	}
	p, err := b.pins.find(pinID, forTransaction, b.identity)
	if err != nil {
		return ldapwire.Message{}, err
	}
	defer b.pins.put(p)
	request.Op = endRequest(txnID, end.Commit)
	message, err := b.pins.do(ctx, p, request)
	b.pins.end(p, outcomeOf(message, err, true).succeeded())
	return message, err
}

func endRequest(txnID string, commit bool) *ldapwire.ExtendedRequest {
	return &ldapwire.ExtendedRequest{Name: ldapext.OIDTxnEnd, Value: ldapext.TxnEnd{Commit: commit, ID: txnID}.Encode()}
}
