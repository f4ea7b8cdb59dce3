package batch

import (
	"context"
	"errors"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/reply"
	"github.com/udgate/udgate/ldapwire"
)

// A search's results are gathered in memory until they may be written to the reply.
// To write is to wait for the client, which makes the server wait too and holds one
// of its threads. So a search writes while it runs only if it has its turn and is
// one of the few streamed searches. Any other keeps up with the server, or else is
// abandoned and sent again later.

const (
	// streamAfter is how much one search produces before its reply stops waiting for
	// the status, and streams under 200.
	streamAfter = 1 << 20
	// mostGathered is how much is gathered of a search that could be sent again.
	mostGathered = 8 << 20
	// gatherFactor allows for a buffer's growth, and for its copy in the reply.
	gatherFactor = 2
)

var errNoRoom = errors.New("no room for the results")

// results are the DSML of an operation's response.
type results struct {
	response dsml.Response
	unsent   *reply.Buffer // nil until there is some
	// repeatable is true while the search could be dropped and sent again.
	repeatable bool
	writing    bool  // unsent goes to the reply chunk by chunk
	stopped    error // why the entry in hand cannot be finished

	whole      int // the bytes of unsent that are whole entries
	weighed    int // the length of unsent when it was last decided to gather on
	written    int // the bytes that have gone to the reply
	references int // the bytes that response holds back
	covered    int // what the room is charged for all of this
}

func (op *operation) buffer() *reply.Buffer {
	if op.unsent == nil {
		op.unsent = reply.NewBuffer()
		op.response = dsml.Response{RequestID: op.request.RequestID, Bare: op.batch.job.Batch.Bare, Flush: op.flush}
	}
	return op.unsent
}

// take is the Each of the operation.
func (op *operation) take(m ldapwire.Message) (err error) {
	switch part := m.Op.(type) {
	case *ldapwire.SearchResultEntry:
		err = op.takeEntry(m, part)
	case *ldapwire.IntermediateResponse:
		err = op.takeIntermediate(m, part)
	default:
		err = op.partial(m)
	}
	if err == nil && op.shape.persists {
		return op.push()
	}
	return err
}

// partial takes an entry or a reference. After an error, unsent still ends with a
// whole entry.
func (op *operation) partial(m ldapwire.Message) error {
	unsent := op.buffer()
	before := op.response
	op.open(&m)
	op.whole = len(unsent.Bytes)
	dst, err := op.response.AppendPartial(unsent.Bytes, m)
	if err != nil {
		return outcome.Internal(err)
	}
	unsent.Bytes = op.flush(dst)
	if reference, ok := m.Op.(*ldapwire.SearchResultReference); ok {
		op.references += referenceCost(reference, m.Controls)
	}
	if op.stopped == nil && !op.cover(gatherFactor*(len(unsent.Bytes)+op.references)) && (!op.writing || op.references > 0) {
		op.stopped = errNoRoom
	}
	if op.stopped != nil && !op.writing {
		unsent.Bytes, op.response = unsent.Bytes[:op.whole], before
	}
	return op.stopped
}

// open decrypts a message for its caller. What does not open is left out, and named.
func (op *operation) open(m *ldapwire.Message) {
	for _, omission := range op.batch.job.Opener.Open(m) {
		op.response.LeaveOut(omission.DN, omission.Attribute, omission.Err.Error())
	}
}

// referenceCost allows for the tags, and for percent-encoding.
func referenceCost(reference *ldapwire.SearchResultReference, controls []ldapwire.Control) int {
	const tags = 64
	cost := tags
	for _, uri := range reference.URIs {
		cost += tags + 3*len(uri)
	}
	for _, c := range controls {
		cost += 2 * (tags + len(c.Type) + len(c.Value))
	}
	return cost
}

// cover charges the room for n bytes of DSML in all, and reports whether it could.
func (op *operation) cover(n int) bool {
	if n > op.covered {
		if !op.room.TryTake(n - op.covered) {
			return false
		}
		op.covered = n
	}
	return true
}

// flush is the Flush of the response. With each chunk, it writes or gathers on.
func (op *operation) flush(dst []byte) []byte {
	if op.stopped == nil && !op.writing && len(dst) >= op.weighed+reply.ChunkSize {
		op.weighed = len(dst)
		op.stopped = op.weigh(len(dst))
	}
	switch {
	case op.stopped != nil:
		return dst[:op.whole]
	case !op.writing || len(dst) < reply.ChunkSize:
		return dst
	}
	op.settleIfLarge(len(dst))
	op.stopped = op.batch.job.Reply.Write(dst)
	op.written, op.whole = op.written+len(dst), 0
	if cap(dst) > 4*reply.ChunkSize { // it was gathered
		return nil
	}
	return dst[:0]
}

// weigh starts to write if the operation may, and otherwise pays to gather on.
func (op *operation) weigh(gathered int) error {
	// A base search has had its one entry, so the server does not wait with it.
	// An abandon counts even if the turn has come since.
	if !op.shape.wide && (!op.turn.take(op.ctx.Done()) || op.ctx.Err() != nil) {
		return context.Cause(op.ctx)
	}
	if op.turn.try() {
		op.room.reachTurn()
		due := gathered > streamAfter || !op.batch.job.Reply.IsHeld()
		if due && (!op.shape.wide || op.room.tryStream()) {
			op.writing = true
			op.setRules(waitAsStream)
			return nil
		}
	}
	if op.repeatable && gathered > mostGathered || !op.cover(gatherFactor*(gathered+reply.ChunkSize)) {
		return errNoRoom
	}
	return nil
}

// settleIfLarge is called before n more bytes are written.
func (op *operation) settleIfLarge(n int) {
	if op.shape.search && op.written+n > streamAfter {
		op.batch.job.Reply.Settle()
	}
}

// dropResults forgets all of a search that has written nothing.
func (op *operation) dropResults() {
	op.room.Give(op.covered)
	if op.unsent != nil {
		op.unsent.Recycle()
	}
	op.results = results{repeatable: true}
}
