package ldapserver

import (
	"bytes"
	"encoding/json"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// manage runs an operator's action on subscriptions or parked notifications.
func (op *operation) manage() error {
	if op.caller == nil || op.caller.ID != op.Gate.Roster().Admin().ID {
		return result.Errorf(ldapwire.InsufficientAccessRights, "only admin may manage subscriptions and notifications")
	}
	var request manage.Request
	decoder := json.NewDecoder(bytes.NewReader(op.requestValue()))
	decoder.DisallowUnknownFields() // a part of a filter that was ignored would select too much
	if err := decoder.Decode(&request); err != nil {
		return result.Errorf(ldapwire.ProtocolError, "the value is not a request that this core knows: %v", err)
	}
	response, err := op.Manage(op.ctx, request)
	if response.Count > 0 {
		filter, _ := json.Marshal(request.Filter) // it was JSON a moment ago
		op.AccessLog.Info(string(request.Action), activity.Text("filter", string(filter)), zap.Int("count", response.Count),
			zap.String("identity", op.caller.ID), zap.Stringer("client", op.raw.RemoteAddr()))
	}
	if err == nil {
		op.value, err = json.Marshal(response)
	}
	return err
}
