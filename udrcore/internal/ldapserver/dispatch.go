package ldapserver

import (
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
)

var errRemoved = result.Errorf(ldapwire.StrongerAuthRequired, "this front end has been removed")

// dispatch sets a request on its way. Its error ends the session.
func (s *session) dispatch(m ldapwire.Message, size int) error {
	if abandon, ok := m.Op.(*ldapwire.AbandonRequest); ok {
		s.abandon(abandon, m.Controls)
		return nil
	}
	kind := kindOf(m.Op)
	if kind == 0 || m.ID == 0 {
		return result.Errorf(ldapwire.ProtocolError, "a client may send only requests, with message IDs from 1")
	}
	op := &operation{session: s, id: m.ID, request: m.Op, size: size, started: time.Now(), settles: kind&(kindCancel|kindTxnEnd) != 0}
	if err := s.begin(op); err != nil {
		return err
	}
	op.charge, s.arriving = s.arriving, charge{}
	if kind == kindBind {
		s.unbind() // RFC 4511 §4.2.1: even a Bind that fails does
	}
	err := op.accept(kind, m.Controls)
	if spec := ldapext.Find(m.Controls, ldapext.OIDTxnSpec); spec != nil && kind&kindUpdate != 0 {
		op.txnID = string(spec.Value)
		op.finish(op.enlist(op.txnID, err))
	} else if err != nil {
		op.finish(err)
	} else {
		op.route(kind)
	}
	return nil
}

// accept reads the controls, and finds out whom op acts for.
func (op *operation) accept(kind requestKind, list []ldapwire.Control) (err error) {
	roster := op.Gate.Roster()
	if op.boundAs = op.bound; op.bound != nil {
		if op.caller = roster.Current(op.bound); op.caller == nil {
			op.dismiss(errRemoved)
		}
	}
	if err := op.dismissal(); err != nil {
		return err
	}
	if err := op.asked.read(kind, list, op.MaxFilterDepth, op.Directory.UpdateThroughAliases); err != nil {
		return err
	}
	op.source.CorrelationID = op.asked.correlationID
	if op.asked.proxy != nil {
		if op.caller != nil {
			op.source.Proxy = op.caller.DN
		}
		op.caller, err = roster.Proxy(op.caller, *op.asked.proxy)
	}
	return err
}

// route deals with op at once, or hands it to a worker if it was given a handler.
func (op *operation) route(kind requestKind) {
	var err error
	switch kind {
	case kindStartTLS:
		op.startTLS()
		return
	case kindBind:
		err = op.bind()
	case kindWhoAmI:
		err = op.whoAmI()
	case kindTxnStart:
		err = op.startTransaction()
	case kindTxnEnd:
		err = op.endTransaction()
	case kindCancel:
		err = op.cancelOther()
	case kindManage:
		op.handle = (*operation).manage
	case kindErase:
		op.handle = (*operation).eraseHistory
	case kindSearch:
		op.handle = (*operation).search
		if op.asked.follows() {
			op.handle = (*operation).follow
		}
	case kindCompare:
		op.handle = (*operation).compare
	case kindAdd, kindModify, kindDelete, kindModifyDN:
		op.handle = (*operation).update
	default: // RFC 4511 §4.12
		err = result.Errorf(ldapwire.ProtocolError, "this extended operation is not supported: see supportedExtension in the root DSE")
	}
	if op.handle != nil {
		op.start(op)
	} else {
		op.finish(err)
	}
}
