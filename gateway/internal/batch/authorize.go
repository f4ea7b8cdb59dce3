package batch

import (
	"context"
	"net/http"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/activity"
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
	o := b.ask(ctx, &ldapwire.ExtendedRequest{Name: ldapext.OIDWhoAmI}, auth.Controls)
	if o.Failure == nil && o.Result().Code == ldapwire.ProtocolError { // the server has no Who Am I
		o = b.ask(ctx, rootDSE, auth.Controls)
	}
	if o.Succeeded() && b.job.Route.HidesProxyRefusal() {
		o = b.findEntryAsPrincipal(ctx, o)
	}
	if o.Failure != nil {
		to.WriteFailure(auth.RequestID, o.Failure)
		return false, true
	}
	b.requireSuccess(o)
	to.Note(o.Status())
	response := dsml.Response{RequestID: auth.RequestID, Bare: b.job.Batch.Bare}
	m := b.withPasswordPolicy(ldapwire.Message{Op: &ldapwire.BindResponse{Result: o.Result()}, Controls: o.Message.Controls})
	return o.Succeeded(), to.Write(response.AppendAuthResult(nil, m.Op.(ldapwire.Response).Outcome(), m.Controls)) == nil
}

// findEntryAsPrincipal is for a server that accepts any principal, and then shows a
// caller that may not act for it an empty directory. So to find one entry is the
// proof, and accepted is the outcome then.
func (b *run) findEntryAsPrincipal(ctx context.Context, accepted outcome.Outcome) outcome.Outcome {
	r := &room{ctx: ctx, batch: b}
	defer r.close()
	for _, search := range likelyEntries(b.job.Batch) {
		found := false
		message, err := b.job.Route.Do(ctx, pool.Request{Op: search, Memory: r, Each: func(m ldapwire.Message) error {
			_, entry := m.Op.(*ldapwire.SearchResultEntry)
			found = found || entry
			return nil
		}})
		switch o := outcome.Of(message, err, false); {
		case found:
			return accepted
		case o.Failure != nil, o.Result().Code == ldapwire.UnavailableCriticalExtension, o.Status() == http.StatusServiceUnavailable:
			return o
		}
	}
	return outcome.Outcome{Message: ldapwire.Message{Op: &ldapwire.BindResponse{Result: ldapwire.Result{
		Code: ldapwire.AuthorizationDenied,
		Diagnostic: "the gateway, acting for this principal, finds neither its entry nor those that the batch starts with: " +
			"the caller lacks the proxy right there, or the principal may not read them",
	}}}}
}

// likelyEntries returns searches for the principal's entry, and for those that the first
// requests concern. The right to act for another may hold in only part of the tree.
func likelyEntries(batch *dsml.Batch) (searches []*ldapwire.SearchRequest) {
	const firstRequests = 3
	add := func(dn string, scope ldapwire.Scope, filter ldapwire.Filter) {
		searches = append(searches, &ldapwire.SearchRequest{BaseDN: dn, Scope: scope, Filter: filter, SizeLimit: 1, Attributes: rootDSE.Attributes})
	}
	_, principal, _ := strings.Cut(batch.Auth.AuthzID(), ":")
	add(principal, ldapwire.ScopeBaseObject, rootDSE.Filter)
	for _, r := range batch.Requests[:min(len(batch.Requests), firstRequests)] {
		if search, ok := r.Op.(*ldapwire.SearchRequest); ok && search.Scope != ldapwire.ScopeBaseObject {
			add(search.BaseDN, search.Scope, search.Filter)
		}
		_, target := activity.Describe(r.Op)
		if dn, err := ldap.ParseDN(target); err == nil && len(dn.RDNs) > 0 {
			add(dn.String(), ldapwire.ScopeBaseObject, rootDSE.Filter)
			add((&ldap.DN{RDNs: dn.RDNs[1:]}).String(), ldapwire.ScopeBaseObject, rootDSE.Filter)
		}
	}
	return searches
}
