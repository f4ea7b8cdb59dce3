package ldapserver

import (
	"cmp"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
)

var (
	errNoTransaction = result.Errorf(ldapwire.UnwillingToPerform, "this session has no such transaction: it has ended, or timed out")
	// RFC 5805 §4.4
	errProxyInTransaction = result.Errorf(ldapwire.ProtocolError, "in a transaction, proxied authorization goes on the Start Transaction request alone")
)

// transaction is a list of updates that waits to be settled (RFC 5805). It holds
// nothing in the store, so an open one delays nobody.
type transaction struct {
	caller *frontend.Identity
	// source has the first correlation ID among the transaction's requests.
	source  directory.Source
	timer   *time.Timer
	updates []directory.Update
	ids     []int32 // the message ID of each update
	size    int
	// place counts it while it is open, and memory pays for its updates until they
	// have been committed or dropped.
	place, memory quota.Claim

	// refusal is that of the first update that could not be enlisted. It fails the
	// commit too, since a client that did not wait for it wants all or nothing.
	refusal   error
	refusedID int32
}

func (op *operation) startTransaction() error {
	if op.caller == nil {
		return directory.ErrBindFirst
	}
	if err := op.checkNoValue(); err != nil {
		return err
	}
	s, id := op.session, rand.Text()
	txn := &transaction{caller: op.caller, source: op.source, place: s.shares.transactions.Claim(s.payer()), memory: s.shares.requestBytes.Claim(s.payer())}
	if !txn.place.TryTake(1) {
		txn.place.Release()
		return result.Errorf(ldapwire.Busy, "this front end has all of its share of max_transactions, which is %d", op.MaxTransactions)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	txn.timer = time.AfterFunc(s.TransactionTimeout, func() { s.expire(id) })
	s.txns[id] = txn
	op.txnID, op.value = id, []byte(id)
	return nil
}

// expire ends a transaction whose timer has run out (TS 29.335 clause 5.4).
func (s *session) expire(id string) {
	if txn := s.takeTransaction(id); txn != nil {
		txn.memory.Release()
		s.metrics.ended(txnExpired)
		reason := result.Errorf(ldapwire.TimeLimitExceeded, "the transaction was not ended within transaction_timeout, which is %s", s.TransactionTimeout)
		_ = s.notify(ldapext.OIDTxnAborted, reason, []byte(id)) // a failure ends the session
	}
}

func (s *session) takeTransaction(id string) *transaction {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.removeTransaction(id)
}

// removeTransaction needs s.mu.
func (s *session) removeTransaction(id string) *transaction {
	txn := s.txns[id]
	if txn != nil {
		txn.timer.Stop()
		delete(s.txns, id)
		txn.place.Release()
	}
	return txn
}

// enlist adds op to a transaction, unless it has been refused already.
func (op *operation) enlist(id string, refusal error) error {
	size := len(ldapwire.Message{Op: op.request}.Append(nil)) + op.asked.size
	op.mu.Lock()
	defer op.mu.Unlock()
	txn := op.txns[id]
	switch {
	case txn == nil:
		return errNoTransaction
	case op.asked.proxy != nil:
		refusal = errProxyInTransaction
	case refusal != nil:
	case slices.Contains(txn.ids, op.id): // RFC 5805 §3.3
		refusal = result.Errorf(ldapwire.ProtocolError, "the transaction has an update with message ID %d already", op.id)
	case len(txn.updates) == op.MaxTransactionUpdates:
		refusal = result.Errorf(ldapwire.AdminLimitExceeded, "the transaction has reached max_transaction_updates, which is %d", op.MaxTransactionUpdates)
	case txn.size+size > op.MaxMessageSize:
		refusal = result.Errorf(ldapwire.AdminLimitExceeded, "the transaction's updates together are over max_message_size, which is %d bytes", op.MaxMessageSize)
	case !txn.memory.TryTake(op.charge.cost):
		refusal = errNoRoom
	default:
		txn.updates, txn.ids, txn.size = append(txn.updates, op.asUpdate()), append(txn.ids, op.id), txn.size+size
		txn.source.CorrelationID = cmp.Or(txn.source.CorrelationID, op.source.CorrelationID)
	}
	if refusal != nil && txn.refusal == nil {
		txn.refusal, txn.refusedID = refusal, op.id
	}
	return refusal
}

func (op *operation) endTransaction() error {
	end, err := ldapext.DecodeTxnEnd(op.requestValue())
	if err != nil {
		return result.Errorf(ldapwire.ProtocolError, "%v", err)
	}
	if op.asked.proxy != nil {
		return errProxyInTransaction
	}
	txn := op.takeTransaction(end.ID)
	op.txnID = end.ID
	if txn == nil {
		return errNoTransaction
	}
	op.charge.release()
	op.charge.claim = &txn.memory
	switch {
	case !end.Commit:
		op.metrics.ended(txnAborted)
		op.aborted = true
	case txn.refusal != nil:
		op.metrics.ended(txnFailed)
		op.value = ldapext.TxnOutcome{FailedID: txn.refusedID}.Encode()
		return txn.refusal
	default:
		op.handle = txn.commit
	}
	return nil
}

func (txn *transaction) commit(op *operation) error {
	txn.source.CorrelationID = cmp.Or(txn.source.CorrelationID, op.source.CorrelationID)
	updated, err := op.Directory.Transact(op.ctx, op.Gate.Roster().Current(txn.caller), txn.source, txn.updates)
	if err == nil {
		op.metrics.ended(txnCommitted)
	} else {
		op.metrics.ended(txnFailed)
	}
	var outcome ldapext.TxnOutcome
	if failure, ok := errors.AsType[*directory.UpdateError](err); ok {
		outcome.FailedID = txn.ids[failure.Index]
	}
	for i := 0; err == nil && i < len(updated); i++ {
		if controls := readControls(updated[i]); controls != nil {
			outcome.Updates = append(outcome.Updates, ldapext.UpdateControls{MessageID: txn.ids[i], Controls: controls})
		}
	}
	op.value = outcome.Encode()
	return err
}
