package xmlread

import (
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// signatures tell a wide encoding from a document's first bytes: a byte-order
// mark, or the "<" that it starts with (XML 1.0 appendix F).
var signatures = []struct {
	prefix   string
	name     string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	{"<\x00", "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\x00<", "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

const byteOrderMark = "\ufeff"

// toUTF8 returns the document as valid UTF-8 with no byte-order mark. charset
// is what the transport says, or empty.
func (r *Reader) toUTF8(doc, charset string) (string, *Error) {
	for _, s := range signatures {
		if strings.HasPrefix(doc, s.prefix) {
			text, err := r.transcode(doc, s.name, s.encoding)
			return strings.TrimPrefix(text, byteOrderMark), err
		}
	}
	if strings.HasPrefix(doc, "\x1f\x8b") {
		return "", &Error{Line: 1, Syntax: true, Cause: "the document is compressed with gzip, and no Content-Encoding says so"}
	}
	doc, marked := strings.CutPrefix(doc, byteOrderMark)
	declared, _ := declaration(doc)

	// Clients often have one of the two labels wrong. Text in a legacy encoding
	// is almost never valid UTF-8, so the bytes settle a dispute about UTF-8.
	legacy, saysUTF8 := "", marked
	for _, label := range []string{declared, charset} {
		if meansUTF8(label) {
			saysUTF8 = true
		} else if label != "" {
			legacy = label // RFC 7303 §3.2: the transport's label wins
		}
	}
	if (saysUTF8 || legacy == "") && utf8.ValidString(doc) {
		return doc, nil
	}
	if legacy == "" || marked {
		return "", &Error{Line: lineAt(doc, firstBadRune(doc)), Syntax: true,
			Cause: `the text is not UTF-8: save it as UTF-8, or name its encoding, as in <?xml version="1.0" encoding="windows-1252"?>`}
	}
	enc, err := ianaindex.IANA.Encoding(legacy)
	if err != nil || enc == nil {
		if enc, err = htmlindex.Get(legacy); err != nil {
			return "", &Error{Line: 1, Syntax: true, Cause: fmt.Sprintf("the encoding %q is not known: use UTF-8", Clip(legacy))}
		}
	}
	return r.transcode(doc, legacy, enc)
}

// meansUTF8 reports whether a label on a document of single bytes is to be read
// as UTF-8. .NET declares UTF-16 in strings that it then sends as UTF-8.
func meansUTF8(label string) bool {
	for _, name := range [...]string{"utf-8", "utf8", "us-ascii", "ascii", "utf-16"} {
		if strings.EqualFold(label, name) {
			return true
		}
	}
	return false
}

func (r *Reader) transcode(doc, name string, enc encoding.Encoding) (string, *Error) {
	text, err := r.convert(doc, enc.NewDecoder())
	// A decoder turns bad bytes into U+FFFD without a word. One that was really
	// in the document survives the way back.
	bad := strings.IndexRune(text, utf8.RuneError)
	if err == nil && bad >= 0 {
		if back, backErr := r.convert(text, enc.NewEncoder()); backErr == nil && back == doc {
			bad = -1
		}
	}
	if err != nil || bad >= 0 {
		return "", &Error{Line: lineAt(text, max(bad, 0)), Syntax: true, Cause: "the text is not valid " + Clip(name)}
	}
	return text, nil
}

// convert makes two passes, so that the size of the result is paid for before it
// is allocated.
func (r *Reader) convert(source string, t transform.Transformer) (string, error) {
	size, err := io.Copy(io.Discard, transform.NewReader(strings.NewReader(source), t))
	if !r.Spend(int(size)) {
		return "", r.err
	}
	var result strings.Builder
	result.Grow(int(size))
	_, _ = io.Copy(&result, transform.NewReader(strings.NewReader(source), t)) // it fails as the first pass did
	return result.String(), err
}

func firstBadRune(doc string) int {
	for i, r := range doc {
		if r == utf8.RuneError && !strings.HasPrefix(doc[i:], string(utf8.RuneError)) {
			return i
		}
	}
	return len(doc)
}

// XML 1.0 §2.8.
var declarationPattern = regexp.MustCompile(strings.NewReplacer("_S", `[ \t\r\n]`, "_=", `[ \t\r\n]*=[ \t\r\n]*`).Replace(
	`^<\?xml_S+version_=(?:"1\.\d+"|'1\.\d+')` +
		`(?:_S+encoding_=("[A-Za-z][\w.-]*"|'[A-Za-z][\w.-]*'))?` +
		`(?:_S+standalone_=(?:"yes"|'yes'|"no"|'no'))?_S*\?>`))

// declaration returns the encoding that the XML declaration names, and the
// declaration's length. Both are zero if there is no well-formed one.
func declaration(doc string) (encoding string, length int) {
	if !strings.HasPrefix(doc, "<?xml") {
		return "", 0
	}
	// Nearly every request starts with one of these, which spares it the pattern.
	for _, usual := range [...]string{`<?xml version="1.0" encoding="UTF-8"?>`, `<?xml version="1.0" encoding="utf-8"?>`} {
		if strings.HasPrefix(doc, usual) {
			return "UTF-8", len(usual)
		}
	}
	match := declarationPattern.FindStringSubmatch(doc)
	if match == nil {
		return "", 0
	}
	return strings.Trim(match[1], `"'`), len(match[0])
}
