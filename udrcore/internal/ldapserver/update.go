package ldapserver

import (
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
)

// update runs an add, modify, delete or modify DN that is in no transaction.
func (op *operation) update() error {
	updated, err := op.Directory.Update(op.ctx, op.caller, op.asUpdate())
	if err == nil {
		op.replyControls = readControls(updated)
	}
	return err
}

func (op *operation) asUpdate() directory.Update {
	return directory.Update{
		Request:     op.request,
		Assertion:   op.asked.assertion,
		PreRead:     op.asked.preRead,
		PostRead:    op.asked.postRead,
		Subtree:     op.asked.subtree,
		FollowAlias: op.asked.followAlias,
		Source:      op.source,
	}
}

// readControls returns the response controls of RFC 4527.
func readControls(updated directory.Updated) (controls []ldapwire.Control) {
	if updated.Before != nil {
		controls = append(controls, ldapwire.Control{Type: ldapext.OIDPreRead, Value: ldapext.EncodeEntry(updated.Before)})
	}
	if updated.After != nil {
		controls = append(controls, ldapwire.Control{Type: ldapext.OIDPostRead, Value: ldapext.EncodeEntry(updated.After)})
	}
	return controls
}
