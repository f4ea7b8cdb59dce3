package ldif

import (
	"bufio"
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
)

// Decode returns the text of r without its byte-order mark, and turns UTF-16
// into UTF-8. Anything else passes unchanged, valid or not. It reads the first
// bytes of r before it returns.
func Decode(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	start, err := in.Peek(3)
	if err != nil {
		return io.MultiReader(bytes.NewReader(start), failingReader{err})
	}
	// Without a mark, UTF-16 shows in the zero byte of the first character,
	// which in LDIF and in schema files is ASCII.
	switch string(start[:2]) {
	case "\xef\xbb":
		if start[2] == 0xbf {
			_, _ = in.Discard(3) // they are buffered
		}
	case "\xff\xfe", string(start[:1]) + "\x00":
		return fromUTF16(in, unicode.LittleEndian)
	case "\xfe\xff", "\x00" + string(start[1:2]):
		return fromUTF16(in, unicode.BigEndian)
	}
	return in
}

// fromUTF16 turns damage into NUL, which the reader refuses with its line. The
// decoder's own stand-in, U+FFFD, would be stored as if it were the user's text.
func fromUTF16(r io.Reader, order unicode.Endianness) io.Reader {
	markDamage := runes.Map(func(r rune) rune {
		if r == utf8.RuneError {
			return 0
		}
		return r
	})
	return transform.NewReader(r, transform.Chain(unicode.UTF16(order, unicode.UseBOM).NewDecoder(), markDamage))
}

// failingReader repeats the error that Peek has consumed.
type failingReader struct{ err error }

func (r failingReader) Read([]byte) (int, error) { return 0, r.err }
