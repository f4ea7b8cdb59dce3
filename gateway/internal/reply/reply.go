package reply

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/internal/soap"
)

// A Surface is a kind of route. All take the same messages, and they differ in
// what the HTTP status says.
type Surface int

const (
	// AnnexC tells the outcome in the status, as TS 29.335 Annex C asks.
	AnnexC Surface = iota
	// StockDSML says 200 with any DSML, since stock clients drop the body otherwise.
	StockDSML
)

// Limits are what all replies share.
type Limits struct {
	// Held is charged for replies until they are sent, and for the results that are
	// on their way to them.
	Held *quota.Budget
	// WriteTimeout bounds the time that a client takes to read each chunk.
	WriteTimeout time.Duration
}

// A state says how much of a reply can still change. It only moves forward:
//
//	undecided → decided    at the first failure, or by Settle
//	decided   → streaming  when a chunk is full or the body ends, and the header goes out
//
// On StockDSML nothing is held, so a full chunk settles the status too.
type state int

const (
	undecided state = iota // the status is open, and the body is held
	decided                // the status is fixed, and nothing has been sent
	streaming              // the header has been sent
)

// A Reply is one HTTP response. Only one goroutine at a time may use it.
type Reply struct {
	limits  *Limits
	surface Surface
	w       http.ResponseWriter
	request *http.Request

	state    state
	status   int  // once it is decided
	outage   bool // a response has told of one, whatever the status
	envelope soap.Message
	batch    *dsml.Batch // that the reply answers, if it is DSML

	held      [][]byte
	heldBytes int
	tail      *Buffer // what follows held
	opening   int     // the length of the envelope's start

	claim quota.Claim
	named bool // the claim has a caller
	paid  int  // what the claim holds for held and tail

	out        io.Writer // once it is streaming
	compressor *gzip.Writer
	err        error // of the connection
}

// New returns the empty reply to r. Release it when the request ends.
func New(limits *Limits, s Surface, w http.ResponseWriter, r *http.Request) Reply {
	return Reply{limits: limits, surface: s, w: w, request: r, tail: NewBuffer()}
}

// Status returns the HTTP status, or 0 if none has been decided.
func (r *Reply) Status() int {
	return r.status
}

// MasksOutage reports whether the status is 200, although a response says that the
// server or the gateway could not serve it.
func (r *Reply) MasksOutage() bool {
	return r.outage && r.status == http.StatusOK
}

// IsStreaming reports whether the start of the reply has gone to the client.
func (r *Reply) IsStreaming() bool {
	return r.state == streaming
}

// IsHeld reports whether what is written now must wait for the status.
func (r *Reply) IsHeld() bool {
	return r.state == undecided && r.surface == AnnexC
}

func (r *Reply) decide(status int) {
	if r.state == undecided {
		r.state, r.status = decided, status
	}
}

// Note takes the status of one response. The first failure decides.
func (r *Reply) Note(status int) {
	r.outage = r.outage || http.StatusBadGateway <= status && status <= http.StatusGatewayTimeout
	if status != http.StatusOK && (r.surface == AnnexC || status == http.StatusUnauthorized) {
		r.decide(status)
	}
}

// NoteOutcome is Note for an operation. On StockDSML no result of the server gives
// 401, since that would make a stock client send the whole batch again.
func (r *Reply) NoteOutcome(o outcome.Outcome) {
	if o.Failure != nil || r.surface == AnnexC || o.Status() != http.StatusUnauthorized {
		r.Note(o.Status())
	}
}

// Settle decides for 200, unless something has failed already.
func (r *Reply) Settle() {
	r.decide(http.StatusOK)
}

// Write adds to the body. It blocks while the client is slow to read.
func (r *Reply) Write(data []byte) error {
	for part := range slices.Chunk(data, ChunkSize) {
		r.tail.Bytes = append(r.tail.Bytes, part...)
		if len(r.tail.Bytes) >= ChunkSize {
			r.passOn()
		}
	}
	r.charge()
	return r.err
}

// passOn holds or sends a chunk that is full.
func (r *Reply) passOn() {
	if r.IsHeld() {
		r.held, r.heldBytes = append(r.held, bytes.Clone(r.tail.Bytes)), r.heldBytes+len(r.tail.Bytes)
		r.tail.Bytes = r.tail.Bytes[:0]
		return
	}
	if r.state != streaming {
		r.sendHeader(-1)
	}
	r.sendBody()
	if r.compressor != nil && r.err == nil {
		r.err = r.compressor.Flush()
	}
}

// Release gives back all that the reply has borrowed.
func (r *Reply) Release() {
	r.held = nil
	r.tail.Recycle()
	if r.compressor != nil {
		r.compressor.Reset(io.Discard)
		compressors.Put(r.compressor)
	}
	r.claim.Release()
}
