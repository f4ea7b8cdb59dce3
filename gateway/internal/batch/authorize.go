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
		if denial := b.findEntryAsPrincipal(ctx, likelyEntries(auth.AuthzID(), b.job.Batch.Requests), nil); denial != nil {
			o = *denial
		}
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

// authorize makes the check of an authRequest for a search that has a proxied authorization
// control of its own, and returns its outcome if it is not to be sent. Any other
// operation needs none, since it fails if it is denied.
func (op *operation) authorize() *outcome.Outcome {
	b, proxy := op.batch, ldapext.Find(op.request.Controls, ldapext.OIDProxiedAuthz)
	if proxy == nil || !op.shape.search || op.shape.laterPage() {
		return nil
	}
	principal := string(proxy.Value)
	if _, found := b.principals.Load(principal); found {
		return nil
	}
	r := &room{ctx: op.ctx, batch: b}
	defer r.close()
	hides, err := b.job.Route.WouldHideProxyRefusal(op.ctx, *proxy, r)
	if err != nil {
		return &outcome.Outcome{Failure: outcome.Explain(err, false)}
	}
	if !hides {
		return nil
	}
	denial := b.findEntryAsPrincipal(op.ctx, likelyEntries(principal, b.job.Batch.Requests[op.index:op.index+1]), []ldapwire.Control{*proxy})
	if denial == nil {
		b.principals.Store(principal, true)
	}
	return denial
}

// findEntryAsPrincipal is for a server that accepts any principal, and then shows a
// caller that may not act for it an empty directory. So to find one entry is the
// proof, and there is no denial then.
func (b *run) findEntryAsPrincipal(ctx context.Context, searches []*ldapwire.SearchRequest, controls []ldapwire.Control) (denial *outcome.Outcome) {
	r := &room{ctx: ctx, batch: b}
	defer r.close()
	for _, search := range searches {
		found := false
		message, err := b.job.Route.Do(ctx, pool.Request{Op: search, Controls: controls, Memory: r, Each: func(m ldapwire.Message) error {
			_, entry := m.Op.(*ldapwire.SearchResultEntry)
			found = found || entry
			return nil
		}})
		switch o := outcome.Of(message, err, false); {
		case found:
			return nil
		case o.Failure != nil, o.Result().Code == ldapwire.UnavailableCriticalExtension, o.Result().Code == ldapwire.ProtocolError,
			o.Status() == http.StatusServiceUnavailable:
			return &o
		}
	}
	return &outcome.Outcome{Message: ldapwire.Message{Op: &ldapwire.SearchResultDone{Result: ldapwire.Result{
		Code: ldapwire.AuthorizationDenied,
		Diagnostic: "the gateway, acting for this principal, finds neither its entry nor those that are asked for first: " +
			"the caller lacks the proxy right there, or the principal may not read them",
	}}}}
}

// likelyEntries returns searches for the principal's entry, and for those that the first
// requests concern. The right to act for another may hold in only part of the tree.
func likelyEntries(authzID string, requests []dsml.Request) (searches []*ldapwire.SearchRequest) {
	const firstRequests = 3
	add := func(dn string, scope ldapwire.Scope, filter ldapwire.Filter) {
		searches = append(searches, &ldapwire.SearchRequest{BaseDN: dn, Scope: scope, Filter: filter, SizeLimit: 1, Attributes: rootDSE.Attributes})
	}
	_, principal, _ := strings.Cut(authzID, ":")
	add(principal, ldapwire.ScopeBaseObject, rootDSE.Filter)
	for _, r := range requests[:min(len(requests), firstRequests)] {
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
