package batch

import (
	"context"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// authorize answers the authRequest, by asking the server whether the caller may
// act as the principal. If not, nothing runs, whatever onError says. listening is
// false if the client has gone.
func (b *run) authorize(ctx context.Context) (authorized, listening bool) {
	auth, to := b.job.Batch.Auth, b.job.Reply
	b.job.Route.ActAs(auth.AuthzID())
	o := b.ask(ctx, &ldapwire.ExtendedRequest{Name: ldapext.OIDWhoAmI}, auth.Controls)
	if o.Failure == nil && o.Result().Code == ldapwire.ProtocolError { // the server has no Who Am I
		o = b.ask(ctx, rootDSE, auth.Controls)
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
