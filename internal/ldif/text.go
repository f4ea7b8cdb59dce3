package ldif

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding/unicode"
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
		return transform.NewReader(in, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder())
	case "\xfe\xff", "\x00" + string(start[1:2]):
		return transform.NewReader(in, unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder())
	}
	return in
}

// failingReader repeats the error that Peek has consumed.
type failingReader struct{ err error }

func (r failingReader) Read([]byte) (int, error) { return 0, r.err }
