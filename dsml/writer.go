package dsml

import (
	"encoding/base64"
	"unicode/utf8"

	"github.com/udgate/udgate/internal/xmlwrite"
)

// A writer appends the parts of a message whose length has no bound. It offers
// the output to its function after each piece, as Response.Flush describes.
type writer func(dst []byte) []byte

// whole is the writer that keeps all of the output.
var whole writer

// piece is how much of a text or a value is appended at once. As a multiple of 3,
// it lets pieces of base64 be joined.
const piece = 6 << 10

func (w writer) flush(dst []byte) []byte {
	if w == nil || len(dst) < piece {
		return dst
	}
	return w(dst)
}

// escaped appends text in pieces that end between characters.
func (w writer) escaped(dst []byte, text string, escape func([]byte, string) []byte) []byte {
	for len(text) > piece {
		end := piece
		for end > piece-utf8.UTFMax && !utf8.RuneStart(text[end]) {
			end--
		}
		if !utf8.RuneStart(text[end]) { // a run of stray bytes, each of which stands alone
			end = piece
		}
		dst, text = w.flush(escape(dst, text[:end])), text[end:]
	}
	return w.flush(escape(dst, text))
}

// element appends <name>text</name>.
func (w writer) element(dst []byte, name, text string) []byte {
	return xmlwrite.End(w.escaped(append(xmlwrite.Start(dst, name), '>'), text, xmlwrite.Text), name)
}

// attr appends a space and name="value".
func (w writer) attr(dst []byte, name, value string) []byte {
	if len(value) <= piece {
		return w.flush(xmlwrite.Attr(dst, name, value))
	}
	dst = append(append(append(dst, ' '), name...), '=', '"')
	return append(w.escaped(dst, value, xmlwrite.InAttr), '"')
}

// appendBase64 appends an element whose value is in base64.
func appendBase64[T string | []byte](w writer, dst []byte, name string, value T) []byte {
	dst = append(xmlwrite.Start(dst, name), ` xsi:type="xsd:base64Binary">`...)
	for len(value) > piece {
		dst, value = w.flush(base64.StdEncoding.AppendEncode(dst, []byte(value[:piece]))), value[piece:]
	}
	return w.flush(xmlwrite.End(base64.StdEncoding.AppendEncode(dst, []byte(value)), name))
}
