package ldapwire

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/udgate/udgate/internal/ber"
)

// The limits of a Reader whose fields are zero.
const (
	DefaultMaxMessageSize = 16 << 20
	DefaultMaxFilterDepth = 64
)

// ErrLimit is wrapped by the error for a message that is too large or too deep.
var ErrLimit = errors.New("LDAP message over a limit")

// ErrNoRoom is the error for a message that ReadAdmitted passed over. The stream is
// still good.
var ErrNoRoom = errors.New("no room for an LDAP message")

// A Reader reads messages from a stream. Its limits may change between reads.
type Reader struct {
	// MaxMessageSize bounds a message, in bytes. A larger one is refused on its
	// header, before anything is allocated for it.
	MaxMessageSize int
	// MaxFilterDepth bounds the nesting of a filter. A lone item has depth 1.
	MaxFilterDepth int

	in *bufio.Reader
}

// NewReader returns a Reader with the default limits. It buffers r, unless r
// is a *bufio.Reader already.
func NewReader(r io.Reader) *Reader {
	in, ok := r.(*bufio.Reader)
	if !ok {
		in = bufio.NewReaderSize(r, 16<<10)
	}
	return &Reader{in: in}
}

// Buffered returns the number of bytes that have arrived and are not yet read.
func (r *Reader) Buffered() int {
	return r.in.Buffered()
}

// Read returns the next message. The error is io.EOF if the stream ends between
// messages, and io.ErrUnexpectedEOF if it ends inside one. With ErrMalformed or
// ErrLimit the message holds its ID, if that much could be read.
func (r *Reader) Read() (Message, error) {
	size, err := r.peekSize()
	if err != nil {
		return Message{}, err
	}
	data, err := r.take(size, 0)
	if err != nil {
		return Message{}, err
	}
	return r.decode(data)
}

func (r *Reader) decode(data string) (Message, error) {
	return decodeMessage(data, cmp.Or(r.MaxFilterDepth, DefaultMaxFilterDepth))
}

// peekSize returns the size of the next message, with its header.
func (r *Reader) peekSize() (int, error) {
	for want := 1; ; want++ {
		head, err := r.in.Peek(want)
		if err != nil {
			if want > 1 {
				err = unexpected(err)
			}
			return 0, err
		}
		if head[0] != ber.Sequence {
			return 0, fmt.Errorf("%w: it starts with byte 0x%02x", ErrMalformed, head[0])
		}
		width, size, err := ber.Header(head)
		if errors.Is(err, ber.ErrTruncated) {
			continue
		}
		if err != nil {
			return 0, malformed(err)
		}
		if limit := cmp.Or(r.MaxMessageSize, DefaultMaxMessageSize); size > limit-width {
			return 0, fmt.Errorf("%w: it has %d bytes, and the limit is %d", ErrLimit, int64(width)+int64(size), limit)
		}
		return width + size, nil
	}
}

// take reads size bytes. Beyond those that were admitted, memory follows what
// arrives, and not what the header claims.
func (r *Reader) take(size, admitted int) (string, error) {
	var data strings.Builder
	data.Grow(admitted)
	for data.Len() < size {
		chunk, err := r.in.Peek(min(size-data.Len(), r.in.Size()))
		if err != nil {
			return "", unexpected(err)
		}
		data.Grow(len(chunk))
		data.Write(chunk)
		_, _ = r.in.Discard(len(chunk)) // cannot fail: the bytes are buffered
	}
	return data.String(), nil
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
