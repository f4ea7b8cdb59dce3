package soap

// A Version is a version of SOAP.
type Version int

// The zero Version stands for a document that came with no envelope.
const (
	NoEnvelope Version = iota
	V11
	V12
)

const (
	namespace11 = "http://schemas.xmlsoap.org/soap/envelope/"
	namespace12 = "http://www.w3.org/2003/05/soap-envelope"
)

// Namespace returns the namespace of the version's envelope.
func (v Version) Namespace() string {
	if v == V12 {
		return namespace12
	}
	return namespace11
}

// ContentType returns the media type of a message that this package writes.
func (v Version) ContentType() string {
	if v == V12 {
		return "application/soap+xml; charset=utf-8"
	}
	return "text/xml; charset=utf-8"
}
