package httpbody

import (
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/udgate/udgate/ldapwire"
)

// A body arrives in chunks, which are joined once at its end. That needs less
// memory than a buffer that grows.
type chunk [chunkSize]byte

const (
	chunkSize = 8 << 10
	// keptChunks of a body serve later ones. The pool would keep a large body's
	// alive after they have left the budget.
	keptChunks = 16

	decompressorCost = 64 << 10
)

var chunks = sync.Pool{New: func() any { return new(chunk) }}

// Read returns the body, decompressed, or else the error of Err.
func (b *Body) Read() (string, error) {
	b.setDeadline(time.Now().Add(b.reader.timeout))
	if b.err = b.fill(); b.err != nil {
		// The rest of the body is not wanted, so the server must not wait for it.
		b.w.Header().Set("Connection", "close")
		return "", b.err
	}
	// The server reads on, to notice a client that leaves. That must not time out.
	b.setDeadline(time.Time{})
	b.text, b.whole = b.join(), true
	b.recycle()
	// The chunks are free again. Their place is kept for the request's form on the wire.
	b.cost -= b.size - min(b.size, ldapwire.DefaultMaxMessageSize)
	return b.text, nil
}

func (b *Body) setDeadline(deadline time.Time) {
	b.deadline = deadline
	_ = http.NewResponseController(b.w).SetReadDeadline(deadline) // not every writer has deadlines
}

// fill pays for bytes as they arrive, so a client cannot claim memory with a header.
func (b *Body) fill() error {
	if b.request.ContentLength > int64(b.reader.maxSize) {
		return b.tooLarge()
	}
	source, err := b.decompress()
	if err != nil {
		return err
	}
	overhead := 0
	if source != b.request.Body {
		overhead = decompressorCost
	}
	for ended := false; !ended; overhead = 0 {
		n, err := b.readChunk(source)
		ended = errors.Is(err, io.EOF)
		switch {
		case b.size > b.reader.maxSize:
			return b.tooLarge()
		case err != nil && !ended:
			return b.unreadable(err)
		}
		if err := b.Spend(overhead + 2*n); err != nil { // in its chunk, and in the joined text
			return err
		}
	}
	// A deflate stream ends by itself, whether or not all of the message has come.
	if _, err := io.Copy(io.Discard, b.request.Body); err != nil {
		return b.unreadable(err)
	}
	return nil
}

// readChunk reads until a new chunk is full. io.ReadFull will not do, since it
// reports the end of a body as a decompressor reports one that is cut off.
func (b *Body) readChunk(source io.Reader) (n int, err error) {
	part := chunks.Get().(*chunk)
	b.parts = append(b.parts, part)
	for n < len(part) && err == nil {
		var more int
		more, err = source.Read(part[n:])
		n += more
	}
	b.size += n
	return n, err
}

func (b *Body) join() string {
	if b.whole {
		return b.text
	}
	var text strings.Builder
	text.Grow(b.size)
	for _, part := range b.parts {
		text.Write(part[:min(chunkSize, b.size-text.Len())])
	}
	return text.String()
}

func (b *Body) recycle() {
	for _, part := range b.parts[:min(len(b.parts), keptChunks)] {
		chunks.Put(part)
	}
	b.parts = nil
}

func (b *Body) decompress() (source io.Reader, err error) {
	switch strings.ToLower(b.request.Header.Get("Content-Encoding")) {
	case "", "identity":
		return b.request.Body, nil
	case "gzip", "x-gzip":
		source, err = gzip.NewReader(b.request.Body)
	case "deflate":
		source, err = zlib.NewReader(b.request.Body)
	default:
		return nil, refusal(http.StatusUnsupportedMediaType, "the Content-Encoding is not known: use gzip, deflate or none")
	}
	if err != nil {
		return nil, b.unreadable(err)
	}
	return source, nil
}

func (b *Body) tooLarge() error {
	return refusal(http.StatusRequestEntityTooLarge, "the request body is larger than the limit of %d bytes (body_size): split it", b.reader.maxSize)
}

func (b *Body) unreadable(err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return refusal(http.StatusRequestTimeout, "the request body did not arrive within %v (read_timeout)", b.reader.timeout)
	}
	return refusal(http.StatusBadRequest, "the request body is cut off or damaged, so nothing of it was run: %v", err)
}

// Linger sends the reply to a request that Read refused, and then discards the
// rest of its body. Many clients read nothing until they have sent it all, and
// would see a reset connection and not the reason. One that sends its credentials
// only when it is challenged does so each time, so a body of a lawful size gets
// all of its time.
func (b *Body) Linger() {
	const least = 2 * time.Second
	if b.err == nil || b.whole {
		return
	}
	b.Release()
	deadline := time.Now().Add(least)
	switch refused, _ := errors.AsType[*Error](b.err); {
	case refused != nil && refused.Status == http.StatusRequestTimeout:
		return
	case refused == nil && b.deadline.After(deadline):
		deadline = b.deadline
	}
	control := http.NewResponseController(b.w)
	if control.EnableFullDuplex() == nil && control.Flush() == nil && control.SetReadDeadline(deadline) == nil {
		_, _ = io.Copy(io.Discard, b.request.Body) // it ends with the body, the client or the deadline
	}
}
