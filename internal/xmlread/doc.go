// Package xmlread reads an XML document by recursive descent, for decoders that
// check their grammar as they go.
//
// It takes a document in any encoding that it marks, resolves namespaces,
// refuses a DOCTYPE, and bounds the depth. An error gives line, element and
// cause, and never quotes the document's text, which may be a secret.
//
// It has its own scanner. That of encoding/xml costs more than all the rest of
// decoding a request, keeps line breaks in attributes, and turns a reference to
// a surrogate into U+FFFD. The tests hold this one to encoding/xml and xmllint.
package xmlread
