package reply

import (
	"errors"
	"maps"
	"net/http"
	"strconv"
	"time"

	"github.com/klauspost/compress/gzip"
)

// finish sends what is left.
func (r *Reply) finish() {
	if r.state != streaming {
		r.sendHeader(r.heldBytes + len(r.tail.Bytes))
	}
	r.sendBody()
	if r.compressor != nil && r.err == nil {
		r.err = r.compressor.Close()
	}
}

// Flush sends all that has been written, for a reply that may then be silent for long.
// The status must have been decided.
func (r *Reply) Flush() error {
	if r.state != streaming {
		r.sendHeader(-1)
	}
	r.renewDeadline()
	r.sendBody()
	if r.compressor != nil && r.err == nil {
		r.err = r.compressor.Flush()
	}
	control := http.NewResponseController(r.w)
	if err := control.Flush(); r.err == nil && !errors.Is(err, http.ErrNotSupported) {
		r.err = err
	}
	r.LiftDeadline()
	return r.err
}

// LiftDeadline lets the reply be silent until its next write. HTTP/2 would otherwise
// end it at the deadline.
func (r *Reply) LiftDeadline() {
	_ = http.NewResponseController(r.w).SetWriteDeadline(time.Time{}) // not every writer has deadlines
}

// SetHeader sets an HTTP header, unless the reply is streaming.
func (r *Reply) SetHeader(name, value string) {
	r.w.Header().Set(name, value)
}

// sendHeader takes the size of the body, or -1 if more is to come.
func (r *Reply) sendHeader(size int) {
	r.Settle()
	r.renewTimestamp()
	header := r.w.Header()
	header.Set("Content-Type", r.envelope.Version.ContentType())
	switch r.status {
	case http.StatusUnauthorized:
		header.Set("WWW-Authenticate", `Basic realm="udgate", charset="UTF-8"`)
	case http.StatusServiceUnavailable:
		header.Set("Retry-After", "1")
	}
	r.state, r.out = streaming, r.w
	if (size < 0 || size >= compressFrom) && acceptsGzip(r.request) && r.Claim().TryTake(compressorCost) {
		header.Set("Content-Encoding", "gzip")
		r.compressor = compressors.Get().(*gzip.Writer)
		r.compressor.Reset(r.w)
		r.out = r.compressor
	} else if size >= 0 {
		header.Set("Content-Length", strconv.Itoa(size))
	}
	r.w.WriteHeader(r.status)
}

func (r *Reply) sendBody() {
	for len(r.held) > 0 {
		r.send(r.held[0])
		r.dropChunk()
	}
	r.send(r.tail.Bytes)
	r.tail.Bytes = r.tail.Bytes[:0]
}

// send gives the client write_timeout to read each piece of data.
func (r *Reply) send(data []byte) {
	for len(data) > 0 && r.err == nil {
		r.renewDeadline()
		n := min(len(data), 2*ChunkSize)
		_, r.err = r.out.Write(data[:n])
		data = data[n:]
	}
}

func (r *Reply) renewDeadline() {
	deadline := time.Now().Add(r.limits.WriteTimeout)
	_ = http.NewResponseController(r.w).SetWriteDeadline(deadline) // not every writer has deadlines
}

// Verbatim sends another server's answer as the whole reply.
func (r *Reply) Verbatim(status int, header http.Header, body []byte) {
	maps.Copy(r.w.Header(), header)
	r.w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	r.renewDeadline() // the header needs it even if there is no body
	r.w.WriteHeader(status)
	r.state, r.status, r.out = streaming, status, r.w
	r.send(body)
}
