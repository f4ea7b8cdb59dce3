package dsml

import (
	"cmp"

	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/ldapwire"
)

// Options say how to decode. The zero value gives the defaults.
type Options struct {
	// MaxRequests bounds the operations in a batch. The default is 100,000.
	MaxRequests int
	// MaxDepth bounds the nesting of elements in Decode. The default is 128.
	MaxDepth int
	// MaxFilterDepth bounds the nesting of a filter. The default is 64.
	MaxFilterDepth int
	// TrimValues cuts white space from both ends of every value that is not
	// base64, for clients that indent their values.
	TrimValues bool
}

// An Error says why a document was refused.
type Error struct {
	// Type is MalformedRequest or UnresolvableURI.
	Type ErrorType
	// RequestID is that of the request at fault, if it has one.
	RequestID *string
	// Err gives the line, the element and the cause.
	Err error
}

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Decode reads a document whose root is a batchRequest or one bare request.
// An assertion control (RFC 4528) whose value is a filter in text is converted to
// BER. A control or extended request of a well-known type must be well-formed.
//
// An error is an *Error. The Batch beside it has no requests, only what is
// needed to answer: RequestID and Bare.
func Decode(document []byte, options Options) (Batch, error) {
	return DecodeElement(xmlread.New(string(document), "", cmp.Or(options.MaxDepth, 128)), options)
}

// DecodeElement is Decode for the next element of a larger document. It is how
// package gateway reads the Body of an envelope; other modules use Decode.
func DecodeElement(r *xmlread.Reader, options Options) (Batch, error) {
	options.MaxRequests = cmp.Or(options.MaxRequests, 100_000)
	options.MaxFilterDepth = cmp.Or(options.MaxFilterDepth, ldapwire.DefaultMaxFilterDepth)
	d := decoder{Reader: r, Options: options, errorType: MalformedRequest}
	if root := r.Peek(); root != nil {
		d.unqualified = root.Space == ""
	}

	var b Batch
	switch name := d.nextName(); name {
	case "batchRequest":
		d.batch(&b)
	case "authRequest":
		b = Batch{Bare: true, Auth: d.authRequest()}
	case "searchRequest", "modifyRequest", "addRequest", "delRequest", "modDNRequest", "compareRequest", "extendedRequest", "abandonRequest":
		b = Batch{Bare: true, Requests: []Request{d.request()}}
	default:
		d.unexpected("a batchRequest, or one DSML request")
	}
	if err := d.Err(); err != nil {
		return Batch{RequestID: b.RequestID, Bare: b.Bare}, &Error{Type: d.errorType, RequestID: d.requestID, Err: err}
	}
	return b, nil
}
