package pool

import (
	"context"
	"slices"

	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// rootDSESearch asks what a server is, and what it offers (RFC 4512 §5.1, RFC 3045).
var rootDSESearch = &ldapwire.SearchRequest{Filter: ldapwire.Present{Type: "objectClass"}, Attributes: []string{
	"objectClass", "vendorName", "vendorVersion", "supportedControl", "supportedExtension", "supportedFeatures", "supportedCapabilities",
}}

// readRootDSE returns what the server shows this session of its root DSE, which may
// be nothing. It asks once for each session, since another server may come to
// answer at the same address.
func (c *conn) readRootDSE(ctx context.Context) ([]ldapwire.Attribute, *Error) {
	if known := c.rootDSE.Load(); known != nil {
		return *known, nil
	}
	var attributes []ldapwire.Attribute
	done, err := c.do(ctx, Request{Op: rootDSESearch, Each: func(m ldapwire.Message) error {
		if entry, ok := m.Op.(*ldapwire.SearchResultEntry); ok {
			attributes = entry.Attributes
		}
		return nil
	}}, false, &progress{})
	if err != nil {
		return nil, err.withSent(false) // the caller's own request has not been
	}
	switch result := done.Op.(ldapwire.Response).Outcome(); result.Code {
	case ldapwire.Busy, ldapwire.Unavailable:
		return nil, failure(Unreachable, "it answered a read of its root DSE with %s", describe(result))
	case ldapwire.Success:
		c.rootDSE.Store(&attributes)
	}
	return attributes, nil
}

// approve asks a request's Approve whether it may go to this session's server.
func (c *conn) approve(ctx context.Context, r Request) *Error {
	if r.Approve == nil {
		return nil
	}
	rootDSE, err := c.readRootDSE(ctx)
	if err != nil {
		return err
	}
	if err := r.Approve(rootDSE); err != nil {
		return &Error{Kind: Invalid, Err: err}
	}
	return nil
}

// addSupported moves to a request's Controls those of IfSupported that the server lists.
func (c *conn) addSupported(ctx context.Context, r *Request) *Error {
	if len(r.IfSupported) == 0 {
		return nil
	}
	rootDSE, err := c.readRootDSE(ctx)
	for _, control := range r.IfSupported {
		if slices.Contains(ldapattr.Values(rootDSE, "supportedControl"), control.Type) {
			r.Controls = append(slices.Clip(r.Controls), control)
		}
	}
	return err
}

// tookNoState reports whether the server is known to have made nothing of the parts
// of a request that may leave state: it has refused them, or may ignore them and
// lists none of them. response is the zero Message if none came.
func (c *conn) tookNoState(ctx context.Context, r Request, response ldapwire.Message) bool {
	result, answered := response.Op.(ldapwire.Response)
	if !answered {
		return false
	}
	code := result.Outcome().Code
	if code == ldapwire.UnavailableCriticalExtension {
		return true
	}
	if extended, ok := r.Op.(*ldapwire.ExtendedRequest); ok && ldapext.MayLeaveState(extended.Name) {
		return code == ldapwire.ProtocolError // RFC 4511 §4.12: it does not know the operation
	}
	suspects := slices.DeleteFunc(slices.Clone(r.Controls), func(c ldapwire.Control) bool { return !mayLeaveState(c) })
	if slices.ContainsFunc(suspects, func(c ldapwire.Control) bool { return c.Critical }) {
		return false
	}
	rootDSE, _ := c.readRootDSE(ctx) // without it, nothing is known
	supported := ldapattr.Values(rootDSE, "supportedControl")
	return supported != nil && !slices.ContainsFunc(suspects, func(c ldapwire.Control) bool { return slices.Contains(supported, c.Type) })
}
