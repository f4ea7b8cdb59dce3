package dsml

import (
	"errors"
	"fmt"
	"slices"

	"github.com/udgate/udgate/internal/xmlwrite"
	"github.com/udgate/udgate/ldapwire"
)

// AppendResponseStart appends the start tag of the batchResponse that answers
// b. A bare request has none.
func (b *Batch) AppendResponseStart(dst []byte) []byte {
	if b.Bare {
		return dst
	}
	return append(appendStart(dst, "batchResponse", true, b.RequestID), ">\n"...)
}

// AppendResponseEnd appends the end tag that goes with AppendResponseStart.
func (b *Batch) AppendResponseEnd(dst []byte) []byte {
	if b.Bare {
		return dst
	}
	return append(dst, "</batchResponse>"...)
}

// A Response writes the answer to one request: any number of calls to
// AppendPartial, then one to AppendResult, AppendAuthResult or AppendError.
type Response struct {
	RequestID *string
	// Bare is that of the request's Batch.
	Bare bool
	// Flush, unless it is nil, is offered the output every few kilobytes while a
	// large entry or result is appended. It returns what the rest is appended to:
	// all of it, or nothing if it has sent it on.
	Flush func(dst []byte) []byte

	started    bool   // the start tag of a searchResponse is written
	references []byte // held back, since DSML puts them after the entries
	omitted    omissions
}

// maxReferences bounds the bytes of references that one search may hold back.
const maxReferences = 16 << 20

// An ErrorType is the type of an errorResponse.
type ErrorType string

// The types of the DSML schema.
const (
	NotAttempted         ErrorType = "notAttempted"
	CouldNotConnect      ErrorType = "couldNotConnect"
	ConnectionClosed     ErrorType = "connectionClosed"
	MalformedRequest     ErrorType = "malformedRequest"
	GatewayInternalError ErrorType = "gatewayInternalError"
	AuthenticationFailed ErrorType = "authenticationFailed"
	UnresolvableURI      ErrorType = "unresolvableURI"
	Other                ErrorType = "other"
)

// Started reports whether a searchResponse is open. Only AppendResult can end it.
func (r *Response) Started() bool {
	return r.started
}

// AppendPartial takes an entry, a reference or an intermediate response. DSML
// has no element for the last, so the result's message counts them. That message
// also names an attribute or a control that is left out, since DSML forbids its name.
//
// It appends nothing, and returns an error, for a reference that it cannot hold.
func (r *Response) AppendPartial(dst []byte, m ldapwire.Message) ([]byte, error) {
	switch op := m.Op.(type) {
	case *ldapwire.SearchResultEntry:
		return r.appendEntry(dst, op, r.carriedControls(m.Controls)), nil
	case *ldapwire.SearchResultReference:
		return r.holdReference(dst, op, r.carriedControls(m.Controls))
	case *ldapwire.IntermediateResponse:
		r.omitted.intermediates++
		return dst, nil
	}
	return dst, fmt.Errorf("a %T is not part of a response", m.Op)
}

func (r *Response) appendEntry(dst []byte, entry *ldapwire.SearchResultEntry, controls []ldapwire.Control) []byte {
	w := writer(r.Flush)
	dst = w.attr(append(r.start(dst), "<searchResultEntry"...), "dn", entry.DN)
	dst = w.appendAttrs(w.appendControls(dst, controls), r.carriedAttributes(entry))
	return append(dst, "</searchResultEntry>\n"...)
}

func (r *Response) holdReference(dst []byte, reference *ldapwire.SearchResultReference, controls []ldapwire.Control) ([]byte, error) {
	if len(reference.URIs) == 0 {
		return dst, errors.New("the server sent a reference with no URI")
	}
	if len(r.references) > maxReferences {
		return dst, fmt.Errorf("the search has more than the limit of %d MiB of references", maxReferences>>20)
	}
	held := whole.appendControls(append(r.references, "<searchResultReference"...), controls)
	r.references = append(whole.appendURIs(held, "ref", reference.URIs), "</searchResultReference>\n"...)
	return r.start(dst), nil
}

func (r *Response) start(dst []byte) []byte {
	if r.started {
		return dst
	}
	r.started = true
	return append(appendStart(dst, "searchResponse", r.Bare, r.RequestID), ">\n"...)
}

// AppendResult ends the response with the operation's last message.
func (r *Response) AppendResult(dst []byte, op ldapwire.Response, controls []ldapwire.Control) []byte {
	var name string
	switch op.(type) {
	case *ldapwire.SearchResultDone:
		dst = r.start(dst)
		for part := range slices.Chunk(r.references, piece) {
			dst = writer(r.Flush).flush(append(dst, part...))
		}
		dst = append(dst, "<searchResultDone"...)
		return append(r.appendResultContent(dst, op, controls), "</searchResultDone></searchResponse>\n"...)
	case *ldapwire.ModifyResponse:
		name = "modifyResponse"
	case *ldapwire.AddResponse:
		name = "addResponse"
	case *ldapwire.DeleteResponse:
		name = "delResponse"
	case *ldapwire.ModifyDNResponse:
		name = "modDNResponse"
	case *ldapwire.CompareResponse:
		name = "compareResponse"
	case *ldapwire.ExtendedResponse:
		name = "extendedResponse"
	case *ldapwire.BindResponse:
		name = "authResponse"
	}
	dst = r.appendResultContent(appendStart(dst, name, r.Bare, r.RequestID), op, controls)
	return append(xmlwrite.End(dst, name), '\n')
}

// AppendAuthResult writes the authResponse that answers an AuthRequest.
func (r *Response) AppendAuthResult(dst []byte, result ldapwire.Result, controls []ldapwire.Control) []byte {
	return r.AppendResult(dst, &ldapwire.BindResponse{Result: result}, controls)
}

// AppendError writes an errorResponse, for a request that has no LDAP result.
func (r *Response) AppendError(dst []byte, errorType ErrorType, message string) []byte {
	dst = xmlwrite.Attr(appendStart(dst, "errorResponse", r.Bare, r.RequestID), "type", string(errorType))
	return append(xmlwrite.Element(append(dst, '>'), "message", message), "</errorResponse>\n"...)
}
