package batch

import (
	"context"
	"net/http"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/ldapwire"
)

// rootDSE asks as little as LDAP can.
var rootDSE = &ldapwire.SearchRequest{Filter: ldapwire.Present{Type: "objectClass"}, Attributes: []string{"1.1"}}

// ping answers an empty batch. The caller's Bind may be a minute old, so only a
// request shows that the server is there. As for the pool's own probe, any result
// but "unavailable" will do.
func (b *run) ping(ctx context.Context) {
	o := b.ask(ctx, rootDSE, nil)
	if o.Failure == nil && o.Result().Code == ldapwire.Unavailable {
		o.Failure = &outcome.Failure{Status: http.StatusServiceUnavailable, Type: dsml.CouldNotConnect, Message: "the LDAP server is unavailable: " + o.Result().Diagnostic}
	}
	if o.Failure != nil {
		b.job.Reply.WriteFailure(nil, o.Failure)
	}
}
