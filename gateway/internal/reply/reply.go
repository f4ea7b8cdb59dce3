package gateway

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/klauspost/compress/gzip"
)

const (
	// chunkSize is how much of a reply is gathered before it is sent or held.
	chunkSize = 64 << 10
	// streamAfter is how much one search produces before its reply stops
	// waiting for the status, and streams under 200.
	streamAfter = 1 << 20
	// compressFrom is the size from which gzip saves more time than it costs.
	compressFrom = 8 << 10
)

var (
	buffers     = sync.Pool{New: func() any { return new([]byte) }}
	compressors = sync.Pool{New: func() any {
		w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // fails only for a bad level
		return w
	}}
)

// recycle returns a buffer to the pool, unless a huge entry has blown it up.
func recycle(slot *[]byte, buf []byte) {
	if cap(buf) <= 4*chunkSize {
		*slot = buf[:0]
		buffers.Put(slot)
	}
}

// A reply is an HTTP response that is held back until its status is known, and
// streams from then on. Only one goroutine at a time may use it.
type reply struct {
	gateway *Gateway
	surface surface
	w       http.ResponseWriter
	request *http.Request

	contentType string
	status      int // 0 while it is not known

	buf       []byte // what is to follow held
	slot      *[]byte
	held      [][]byte
	heldBytes int  // charged to the gateway's budget
	overdrawn bool // more is held than the budget allows

	out        io.Writer // set once the header is sent
	compressor *gzip.Writer
	err        error // of the connection
}

func newReply(g *Gateway, s surface, w http.ResponseWriter, r *http.Request) reply {
	slot := buffers.Get().(*[]byte)
	return reply{gateway: g, surface: s, w: w, request: r, slot: slot, buf: *slot}
}

// note takes the status of one response. The first failure decides.
func (r *reply) note(status int) {
	if r.status == 0 && status != http.StatusOK && (r.surface == annexC || status == http.StatusUnauthorized) {
		r.status = status
	}
}

// stopWaiting settles for 200, unless something has failed already.
func (r *reply) stopWaiting() {
	if r.status == 0 {
		r.status = http.StatusOK
	}
}

// write adds to the body. It blocks while the client is slow to read.
func (r *reply) write(data []byte) error {
	if r.buf = append(r.buf, data...); len(r.buf) < chunkSize {
		return r.err
	}
	if r.status == 0 && r.surface == annexC {
		r.hold()
		return nil
	}
	r.stopWaiting()
	if r.out == nil {
		r.sendHeader(-1)
	}
	r.sendBody()
	if r.compressor != nil && r.err == nil {
		r.err = r.compressor.Flush()
	}
	return r.err
}

func (r *reply) hold() {
	if r.gateway.heldReplies.Take(len(r.buf)) {
		r.heldBytes += len(r.buf)
	} else {
		r.overdrawn = true
	}
	r.held = append(r.held, append([]byte(nil), r.buf...))
	r.buf = r.buf[:0]
}

// full returns a failure if the reply may grow no further. To stream instead
// would put 200 on a batch whose later updates can still fail.
func (r *reply) full() *failure {
	if !r.overdrawn || r.status != 0 {
		return nil
	}
	return notAttempted(http.StatusServiceUnavailable, fmt.Sprintf(
		"the replies that wait for their status have reached the limit of %d bytes (held_replies): split the batch, or post it to /dsml",
		r.gateway.heldReplies.Limit))
}

// finish sends what is left.
func (r *reply) finish() {
	if r.out == nil {
		r.stopWaiting()
		size := len(r.buf)
		for _, chunk := range r.held {
			size += len(chunk)
		}
		r.sendHeader(size)
	}
	r.sendBody()
	if r.compressor != nil && r.err == nil {
		r.err = r.compressor.Close()
	}
}

// sendHeader takes the size of the body, or -1 if more is to come.
func (r *reply) sendHeader(size int) {
	header := r.w.Header()
	header.Set("Content-Type", r.contentType)
	switch r.status {
	case http.StatusUnauthorized:
		header.Set("WWW-Authenticate", `Basic realm="udgate", charset="UTF-8"`)
	case http.StatusServiceUnavailable:
		header.Set("Retry-After", "1")
	}
	r.out = r.w
	if (size < 0 || size >= compressFrom) && acceptsGzip(r.request) {
		header.Set("Content-Encoding", "gzip")
		r.compressor = compressors.Get().(*gzip.Writer)
		r.compressor.Reset(r.w)
		r.out = r.compressor
	} else if size >= 0 {
		header.Set("Content-Length", strconv.Itoa(size))
	}
	r.w.WriteHeader(r.status)
}

func (r *reply) sendBody() {
	for _, chunk := range r.held {
		r.send(chunk)
	}
	r.dropHeld()
	r.send(r.buf)
	r.buf = r.buf[:0]
}

func (r *reply) send(data []byte) {
	for len(data) > 0 && r.err == nil {
		r.allowTime()
		n := min(len(data), 2*chunkSize)
		_, r.err = r.out.Write(data[:n])
		data = data[n:]
	}
}

// allowTime gives the client write_timeout to read what is sent next.
func (r *reply) allowTime() {
	deadline := time.Now().Add(r.gateway.limits.WriteTimeout)
	_ = http.NewResponseController(r.w).SetWriteDeadline(deadline) // not every writer has deadlines
}

func (r *reply) dropHeld() {
	r.gateway.heldReplies.Give(r.heldBytes)
	r.held, r.heldBytes = nil, 0
}

// release gives back all that the reply has borrowed.
func (r *reply) release() {
	r.dropHeld()
	recycle(r.slot, r.buf)
	if r.compressor != nil {
		r.compressor.Reset(io.Discard)
		compressors.Put(r.compressor)
	}
}

// acceptsGzip follows RFC 9110 §12.5.3.
func acceptsGzip(r *http.Request) bool {
	for coding := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		name, weight, weighted := strings.Cut(strings.ToLower(strings.ReplaceAll(coding, " ", "")), ";q=")
		if name == "gzip" {
			return !weighted || strings.Trim(weight, "0.") != ""
		}
	}
	return false
}
