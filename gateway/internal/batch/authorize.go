package batch

import (
	"context"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// authorize answers the authRequest, by asking the server whether the caller may
// act as the principal. If not, nothing runs, whatever onError says. listening is
// false if the client has gone.
func (b *run) authorize(ctx context.Context) (authorized, listening bool) {
	auth, to := b.job.Batch.Auth, b.job.Reply
	b.job.Route.ActAs(auth.AuthzID())
	ask := func(op ldapwire.Op) outcome.Outcome {
		message, err := b.job.Route.Do(ctx, pool.Request{Op: op, Controls: auth.Controls})
		return outcome.Of(message, err, false)
	}
	o := ask(&ldapwire.ExtendedRequest{Name: ldapext.OIDWhoAmI})
	if o.Failure == nil && o.Result().Code == ldapwire.ProtocolError { // the server has no Who Am I
		o = ask(&ldapwire.SearchRequest{Filter: ldapwire.Present{Type: "objectClass"}, Attributes: []string{"1.1"}})
	}
	if o.Failure != nil {
		to.WriteFailure(auth.RequestID, o.Failure)
		return false, true
	}
	b.requireSuccess(o)
	to.Note(o.Status())
	response := dsml.Response{RequestID: auth.RequestID, Bare: b.job.Batch.Bare}
	return o.Succeeded(), to.Write(response.AppendAuthResult(nil, o.Result(), o.Message.Controls)) == nil
}
