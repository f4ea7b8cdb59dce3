package httpbody

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/udgate/udgate/internal/quota"
)

// A Reader reads bodies under one set of limits.
type Reader struct {
	maxSize int
	timeout time.Duration

	// Held is charged for the requests that have been admitted, and Arriving for the rest.
	Held, Arriving *quota.Budget
	// Turns lets two large requests at a time, of different callers, grow past the
	// first quarter of Held. Requests that all grew at once would each stop halfway.
	Turns *quota.Budget
}

// NewReader returns a reader. maxSize bounds one body after decompression, and held
// the memory of one caller's. timeout bounds the time that a body takes to arrive,
// and apart from that the time that it waits for room.
func NewReader(maxSize, held int, timeout time.Duration) *Reader {
	return &Reader{
		maxSize: maxSize, timeout: timeout,
		Held: quota.OfMemory("body_bytes", held), Arriving: quota.WithReserve("arriving_bytes", 8<<20, 2<<20),
		Turns: quota.WithReserve("large_requests", 1, 1),
	}
}

// Close fails the requests that wait for room.
func (rd *Reader) Close() {
	rd.Held.Close()
	rd.Turns.Close()
}

// A Sender tells a Body whom to charge. Its errors refuse the request.
type Sender interface {
	// Identify authenticates the sender, given the start of the body. It may return
	// ErrUnidentified, unless last is set, and is then asked again.
	Identify(start string, last bool) (caller string, err error)
	// Admit counts the request among its caller's, before it may wait for room.
	Admit() error
}

// ErrUnidentified says that more of a body should be read before its sender is judged.
var ErrUnidentified = errors.New("the sender is not known yet")

// An Error is a refusal, and its HTTP status.
type Error struct {
	Status int
	Reason string
}

func (e *Error) Error() string { return e.Reason }

// A Body is the body of one request, and its charge.
type Body struct {
	reader  *Reader
	w       http.ResponseWriter
	request *http.Request
	sender  Sender

	parts    []*chunk // of what has arrived, until it is joined
	size     int
	text     string
	whole    bool
	deadline time.Time // for the rest to arrive
	err      error

	stage  stage
	caller string
	claim  *quota.Claim // nil while the request is small
	turn   *quota.Claim // nil unless it has its caller's turn
	cost   int
	paid   int // what claim holds
	waited time.Duration
}

// Open returns the unread body of r. Release it when the request ends.
func (rd *Reader) Open(w http.ResponseWriter, r *http.Request, sender Sender) Body {
	return Body{reader: rd, w: w, request: r, sender: sender}
}

// Err returns why the request is refused, or nil: an *Error, or the Sender's error.
func (b *Body) Err() error {
	return b.err
}

// Release gives back the body's memory, and lets go of its text.
func (b *Body) Release() {
	b.recycle()
	b.text = ""
	b.endTurn()
	b.replaceClaim(nil, 0)
}

func refusal(status int, format string, args ...any) *Error {
	return &Error{Status: status, Reason: fmt.Sprintf(format, args...)}
}
