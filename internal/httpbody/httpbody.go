// Package httpbody reads the whole body of an HTTP request, within limits of
// size, time and shared memory.
package httpbody

import (
	"compress/gzip"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"
)

// A Reader reads bodies under one set of limits.
type Reader struct {
	// MaxSize bounds one body, after decompression.
	MaxSize int
	// Timeout bounds the time that one body takes to arrive.
	Timeout time.Duration
	// Held is charged as bytes arrive, so a client cannot claim it with a header.
	Held *Budget
}

// An Error is a refusal, and its HTTP status.
type Error struct {
	Status int
	Reason string
}

func (e *Error) Error() string { return e.Reason }

const chunkSize = 32 << 10

var chunks = sync.Pool{New: func() any { return new([chunkSize]byte) }}

// Read returns the body, decompressed. The caller gives its length back to Held
// when it has finished with the request.
func (b *Reader) Read(w http.ResponseWriter, r *http.Request) (string, *Error) {
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(b.Timeout)) // not every writer has deadlines
	body, refusal := b.read(r)
	if refusal != nil {
		// The rest of the body is not wanted, so the server must not wait for it.
		w.Header().Set("Connection", "close")
		return "", refusal
	}
	// The server reads on, to notice a client that leaves. That must not time out.
	_ = control.SetReadDeadline(time.Time{})
	return body, nil
}

// Linger sends the reply to a request that Read refused, and then discards the
// rest of its body for a moment. Many clients read nothing until they have sent
// it all, and would see a reset connection and not the reason.
func Linger(w http.ResponseWriter, r *http.Request) {
	const patience = 2 * time.Second
	control := http.NewResponseController(w)
	if control.EnableFullDuplex() == nil && control.Flush() == nil && control.SetReadDeadline(time.Now().Add(patience)) == nil {
		_, _ = io.Copy(io.Discard, r.Body) // it ends with the body, the client or the deadline
	}
}

func (b *Reader) read(r *http.Request) (string, *Error) {
	switch {
	case r.ContentLength > int64(b.MaxSize):
		return "", b.tooLarge()
	case r.ContentLength > int64(b.Held.Limit-b.Held.Used()):
		return "", b.full()
	}
	source, refusal := b.decompress(r)
	if refusal != nil {
		return "", refusal
	}

	// Chunks, joined once at the end, need less memory than a buffer that grows.
	parts := make([]*[chunkSize]byte, 0, 4)
	defer func() {
		for _, part := range parts {
			chunks.Put(part)
		}
	}()
	for size := 0; ; {
		if size == len(parts)*chunkSize {
			parts = append(parts, chunks.Get().(*[chunkSize]byte))
		}
		n, err := source.Read(parts[len(parts)-1][size%chunkSize:])
		switch {
		case size+n > b.MaxSize:
			refusal = b.tooLarge()
		case err != nil && !errors.Is(err, io.EOF):
			refusal = b.unreadable(err)
		case !b.Held.Take(n):
			refusal = b.full()
		}
		if refusal != nil {
			b.Held.Give(size)
			return "", refusal
		}
		if size += n; err != nil {
			return join(parts, size), nil
		}
	}
}

func join(parts []*[chunkSize]byte, size int) string {
	var body strings.Builder
	body.Grow(size)
	for _, part := range parts {
		body.Write(part[:min(chunkSize, size-body.Len())])
	}
	return body.String()
}

func (b *Reader) decompress(r *http.Request) (source io.Reader, refusal *Error) {
	var err error
	switch strings.ToLower(r.Header.Get("Content-Encoding")) {
	case "", "identity":
		return r.Body, nil
	case "gzip", "x-gzip":
		source, err = gzip.NewReader(r.Body)
	case "deflate":
		source, err = zlib.NewReader(r.Body)
	default:
		return nil, &Error{http.StatusUnsupportedMediaType, "the Content-Encoding is not known: use gzip, deflate or none"}
	}
	if err != nil {
		return nil, b.unreadable(err)
	}
	return source, nil
}

func (b *Reader) tooLarge() *Error {
	return &Error{http.StatusRequestEntityTooLarge,
		fmt.Sprintf("the request body is larger than the limit of %d bytes (body_size): split it", b.MaxSize)}
}

func (b *Reader) full() *Error {
	return &Error{http.StatusServiceUnavailable,
		fmt.Sprintf("the request bodies being served have reached the limit of %d bytes (held_bodies): try again", b.Held.Limit)}
}

func (b *Reader) unreadable(err error) *Error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return &Error{http.StatusRequestTimeout, fmt.Sprintf("the request body did not arrive within %v (read_timeout)", b.Timeout)}
	}
	return &Error{http.StatusBadRequest, "the request body is cut off or damaged, so nothing of it was run: " + err.Error()}
}
