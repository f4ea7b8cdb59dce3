// Package mtom reads a SOAP message that comes as a MIME package (multipart/related,
// RFC 2387): a root part with the envelope, and the parts that its xop:Include
// elements stand for.
//
// A part is a slice of the body, so a package takes no more memory than plain XML.
// mime/multipart would copy each part, into a buffer whose size is not known ahead.
package mtom
