package reply

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/httpbody"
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
	// Held is charged for the replies that wait for their status.
	Held httpbody.Budget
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
	status   int // once it is decided
	envelope soap.Message
	batch    *dsml.Batch // that the reply answers, if it is DSML

	held      [][]byte
	heldBytes int     // charged to the budget
	overdrawn bool    // more is held than the budget allows
	tail      *Buffer // what follows held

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

func (r *Reply) decide(status int) {
	if r.state == undecided {
		r.state, r.status = decided, status
	}
}

// Note takes the status of one response. The first failure decides.
func (r *Reply) Note(status int) {
	if status != http.StatusOK && (r.surface == AnnexC || status == http.StatusUnauthorized) {
		r.decide(status)
	}
}

// NoteOutcome is Note for an operation. On StockDSML no result of the server
// counts, since a 401 would make a stock client send the whole batch again.
func (r *Reply) NoteOutcome(o outcome.Outcome) {
	if o.Failure != nil || r.surface == AnnexC {
		r.Note(o.Status())
	}
}

// Settle decides for 200, unless something has failed already.
func (r *Reply) Settle() {
	r.decide(http.StatusOK)
}

// Write adds to the body. It blocks while the client is slow to read.
func (r *Reply) Write(data []byte) error {
	r.tail.Bytes = append(r.tail.Bytes, data...)
	if len(r.tail.Bytes) < ChunkSize {
		return r.err
	}
	if r.state == undecided && r.surface == AnnexC {
		r.hold()
		return nil
	}
	if r.state != streaming {
		r.sendHeader(-1)
	}
	r.sendBody()
	if r.compressor != nil && r.err == nil {
		r.err = r.compressor.Flush()
	}
	return r.err
}

func (r *Reply) hold() {
	if r.limits.Held.Take(len(r.tail.Bytes)) {
		r.heldBytes += len(r.tail.Bytes)
	} else {
		r.overdrawn = true
	}
	r.held = append(r.held, bytes.Clone(r.tail.Bytes))
	r.tail.Bytes = r.tail.Bytes[:0]
}

// Full returns a failure if the reply may grow no further. To stream instead
// would put 200 on a batch whose later updates can still fail.
func (r *Reply) Full() *outcome.Failure {
	if !r.overdrawn || r.state != undecided {
		return nil
	}
	return outcome.NotAttempted(http.StatusServiceUnavailable, fmt.Sprintf(
		"the replies that wait for their status have reached the limit of %d bytes (held_replies): split the batch, or post it to /dsml",
		r.limits.Held.Limit))
}

func (r *Reply) dropHeld() {
	r.limits.Held.Give(r.heldBytes)
	r.held, r.heldBytes = nil, 0
}

// Release gives back all that the reply has borrowed.
func (r *Reply) Release() {
	r.dropHeld()
	r.tail.Recycle()
	if r.compressor != nil {
		r.compressor.Reset(io.Discard)
		compressors.Put(r.compressor)
	}
}
