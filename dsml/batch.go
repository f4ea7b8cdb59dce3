package dsml

import (
	"reflect"
	"strings"

	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/ldapwire"
)

// Namespace is the namespace of DSML v2.
const Namespace = "urn:oasis:names:tc:DSML:2:0:core"

// A Batch is a batchRequest, or one bare request.
type Batch struct {
	// RequestID is nil if the attribute is absent, here and in the other types.
	RequestID *string
	// Bare is true if the document was one request with no batchRequest around it.
	Bare bool

	Parallel  bool // processing="parallel"
	Unordered bool // responseOrder="unordered"
	Resume    bool // onError="resume"

	Auth     *AuthRequest // nil if there is none
	Requests []Request
}

// A Request is one LDAP operation of a batch.
type Request struct {
	RequestID *string
	// Op is a search, modify, add, delete, modify DN, compare, extended or
	// abandon request. An abandon's message ID is left for the caller to find.
	Op       ldapwire.Op
	Controls []ldapwire.Control
	// AbandonID is the RequestID of the operation that an abandon names.
	AbandonID string
}

// An AuthRequest asks that the batch run as another identity.
type AuthRequest struct {
	RequestID *string
	Principal string
	Controls  []ldapwire.Control
}

// AuthzID returns the principal in the form of RFC 4513 §5.2.1.8, the value of
// a proxied authorization control. An empty one is anonymous (RFC 4370 §3).
func (a *AuthRequest) AuthzID() string {
	scheme, _, hasScheme := strings.Cut(a.Principal, ":")
	switch {
	case a.Principal == "", hasScheme && (strings.EqualFold(scheme, "dn") || strings.EqualFold(scheme, "u")):
		return a.Principal
	case strings.Contains(a.Principal, "="):
		return "dn:" + a.Principal
	}
	return "u:" + a.Principal
}

func (d *decoder) batch(b *Batch) {
	e := d.enter("batchRequest", "BatchRequest", "requestID", "processing", "responseOrder", "onError")
	b.RequestID = optional(&e, "requestID")
	b.Parallel = d.choice(&e, "processing", "sequential", "parallel") == 1
	b.Unordered = d.choice(&e, "responseOrder", "sequential", "unordered") == 1
	b.Resume = d.choice(&e, "onError", "exit", "resume") == 1
	d.needsIDs = b.Parallel && b.Unordered

	if d.at("authRequest") {
		b.Auth = d.authRequest()
	}
	for d.Peek() != nil {
		if len(b.Requests) == d.MaxRequests {
			d.Failf(*d.Peek(), "the batch has more than the limit of %d operations (batch_operations)", d.MaxRequests)
		}
		// MaxRequests keeps this list short enough to grow as usual.
		d.Spend(2 * int(reflect.TypeFor[Request]().Size()))
		b.Requests = append(b.Requests, d.request())
	}
	d.Leave()
}

func (d *decoder) authRequest() *AuthRequest {
	e := d.enterRequest("authRequest", "AuthRequest", "requestID", "principal")
	a := &AuthRequest{RequestID: d.requestID, Principal: d.required(&e, "principal"), Controls: d.controls()}
	d.Leave()
	if d.Err() == nil {
		d.requestID = nil
	}
	return a
}

func (d *decoder) request() Request {
	var r Request
	d.Spend(requestCost)
	switch name := d.nextName(); name {
	case "searchRequest":
		r.Op, r.Controls = d.searchRequest()
	case "modifyRequest":
		r.Op, r.Controls = d.modifyRequest()
	case "addRequest":
		r.Op, r.Controls = d.addRequest()
	case "delRequest":
		r.Op, r.Controls = d.delRequest()
	case "modDNRequest":
		r.Op, r.Controls = d.modDNRequest()
	case "compareRequest":
		r.Op, r.Controls = d.compareRequest()
	case "extendedRequest":
		r.Op, r.Controls = d.extendedRequest()
	case "abandonRequest":
		e := d.enterRequest(name, "AbandonRequest", "requestID", "abandonID")
		r = Request{Op: &ldapwire.AbandonRequest{}, AbandonID: d.required(&e, "abandonID"), Controls: d.controls()}
	case "authRequest":
		d.unexpected("another request, since the one authRequest of a batch comes first")
	default:
		d.unexpected("a request: searchRequest, addRequest, modifyRequest, delRequest, modDNRequest, compareRequest, extendedRequest or abandonRequest")
	}
	d.Leave()
	if d.Err() == nil {
		r.RequestID, d.requestID = d.requestID, nil
	}
	return r
}

// enterRequest is enter for an element that has a requestID, which it notes
// first, so that an error can name the request.
func (d *decoder) enterRequest(name, schemaType string, attributes ...string) xmlread.Element {
	if next := d.Peek(); next != nil {
		d.requestID = optional(next, "requestID")
	}
	e := d.enter(name, schemaType, attributes...)
	if d.needsIDs && d.requestID == nil {
		d.Failf(e, "every request of a parallel, unordered batch needs a requestID")
	}
	return e
}
