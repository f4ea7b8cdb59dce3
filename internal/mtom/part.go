package mtom

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime/quotedprintable"
	"strings"

	"github.com/udgate/udgate/internal/xmlread"
)

// maxHeader bounds the header fields of one part, in bytes.
const maxHeader = 8 << 10

var errCutOff = errors.New("it ends before its closing boundary: was it cut off?")

// A part has slices of the body: the values of the header fields that matter, and
// the content in its transfer encoding.
type part struct{ id, contentType, encoding, content string }

// A splitter cuts a body into parts (RFC 2046 §5.1.1).
type splitter struct {
	rest string // what follows the latest boundary's line
	// delimiter is a line end and the boundary. The line end is that of the first
	// boundary, since a part's own last byte may be a carriage return.
	delimiter string
	closed    bool
}

func newSplitter(body, boundary string) (splitter, error) {
	s := splitter{rest: body, delimiter: "\n--" + boundary}
	after, atStart := strings.CutPrefix(body, s.delimiter[1:])
	if !atStart || !s.pass(after) {
		if _, found := s.cut(); !found { // which passes over a preamble
			return s, fmt.Errorf("the boundary %q of its Content-Type is not in it", xmlread.Clip(boundary))
		}
	}
	if strings.HasSuffix(body[:len(body)-len(s.rest)], "\r\n") {
		s.delimiter = "\r" + s.delimiter
	}
	return s, nil
}

// pass moves past the end of a boundary's line, if after starts with one.
func (s *splitter) pass(after string) bool {
	after, closing := strings.CutPrefix(after, "--")
	after, ended := strings.CutPrefix(strings.TrimPrefix(strings.TrimLeft(after, " \t"), "\r"), "\n")
	if !ended && (!closing || after != "") {
		return false
	}
	s.rest, s.closed = after, closing
	return true
}

// cut returns what comes before the next boundary, or else all that is left.
func (s *splitter) cut() (before string, found bool) {
	for text, at := s.rest, 0; ; at += len(s.delimiter) {
		i := strings.Index(text[at:], s.delimiter)
		if i < 0 {
			return text, false
		}
		if at += i; s.pass(text[at+len(s.delimiter):]) {
			return text[:at], true
		}
	}
}

// next returns the next part. With errCutOff, that is as much as there is of it.
func (s *splitter) next() (part, error) {
	text, whole := s.cut()
	p, err := readPart(text)
	if !whole {
		return p, errCutOff
	}
	return p, err
}

func readPart(text string) (p part, err error) {
	for at := 0; at < len(text); {
		field := fieldAt(text[at:min(len(text), maxHeader+1)])
		if at += len(field); at > maxHeader {
			return p, fmt.Errorf("the header of a part is over the limit of %d bytes", maxHeader)
		}
		name, value, isField := strings.Cut(strings.TrimSpace(field), ":")
		switch value = strings.TrimSpace(value); {
		case name == "":
			p.content = text[at:]
			return p, nil
		case !isField:
			return p, fmt.Errorf("%q is no header field: an empty line must come before a part's content", xmlread.Clip(name))
		case strings.EqualFold(name, "Content-ID"):
			p.id = bare(value)
		case strings.EqualFold(name, "Content-Type"):
			p.contentType = value
		case strings.EqualFold(name, "Content-Transfer-Encoding"):
			p.encoding = value
		}
	}
	return p, nil
}

// fieldAt returns the first line of header with those that continue it.
func fieldAt(header string) string {
	end := 0
	for line := range strings.Lines(header) {
		if end > 0 && line[0] != ' ' && line[0] != '\t' {
			break
		}
		if end += len(line); end == len(line) && strings.TrimSpace(line) == "" {
			break // the content follows, and may start with a space
		}
	}
	return header[:end]
}

// bare returns a Content-ID without its angle brackets, which some clients leave out.
func bare(id string) string {
	return strings.TrimSuffix(strings.TrimPrefix(id, "<"), ">")
}

// decoded returns the content, and calls spend first if that takes a copy.
func (p part) decoded(spend func(bytes int) error) (string, error) {
	var source io.Reader = strings.NewReader(p.content)
	switch strings.ToLower(p.encoding) {
	case "", "binary", "8bit", "7bit":
		return p.content, nil
	case "base64":
		source = base64.NewDecoder(base64.StdEncoding, source)
	case "quoted-printable":
		source = quotedprintable.NewReader(source)
	default:
		return "", fmt.Errorf("the Content-Transfer-Encoding %q is not known: use binary", xmlread.Clip(p.encoding))
	}
	if err := spend(len(p.content)); err != nil {
		return "", err
	}
	var content strings.Builder
	content.Grow(len(p.content))
	if _, err := io.CopyBuffer(&content, source, make([]byte, 512)); err != nil {
		return "", fmt.Errorf("the part %q is not valid %s", xmlread.Clip(p.id), strings.ToLower(p.encoding))
	}
	return content.String(), nil
}
