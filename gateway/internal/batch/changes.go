package batch

import (
	"context"
	"net/http"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// This file serves the searches by which a client follows a directory's changes.

// takeIntermediate turns a Sync Info message (RFC 4533 §2.5) into entries, since DSML has no
// intermediate responses. To leave one out would hide a deletion behind a new cookie.
func (op *operation) takeIntermediate(m ldapwire.Message, info *ldapwire.IntermediateResponse) error {
	if !op.shape.search || info.Name != ldapext.OIDSyncInfo {
		return op.partial(m)
	}
	emptyEntry := func(oid string, value []byte) error {
		return op.partial(ldapwire.Message{Op: &ldapwire.SearchResultEntry{}, Controls: []ldapwire.Control{{Type: oid, Value: value}}})
	}
	set, ok := ldapext.DecodeSyncIDSet(info.Value)
	if !ok || len(set.UUIDs) == 0 {
		return emptyEntry(ldapext.OIDSyncInfo, info.Value)
	}
	// RFC 4533 §3.3.2: a set is short for these entries.
	for i := range set.UUIDs {
		if err := emptyEntry(ldapext.OIDSyncState, set.State(i)); err != nil {
			return err
		}
	}
	return nil
}

// reserveToPersist prepares a persistent search, which streams from its first entry. It
// does not wait for a place among the streamed searches, which others of its kind
// may hold for ever.
func (op *operation) reserveToPersist() *outcome.Failure {
	op.setRules(waitAsStream)
	if f := op.reserveInTurn(0, false); f != nil {
		return f
	}
	if !op.room.tryStream() {
		return outcome.OverLimit("a persistent search is a streamed search, and this identity has all that it may (streamed_searches): end one, or try again")
	}
	op.writing = true
	op.batch.job.Reply.LiftDeadline()
	return nil
}

var errShutdown = &outcome.Failure{
	Status: http.StatusServiceUnavailable, Type: dsml.ConnectionClosed, Code: ldapwire.Unavailable, Message: "the gateway is shutting down",
}

// untilShutdown returns a context for a persistent search. A server that is shutting down
// would otherwise wait for the search until its own time is up.
func (r *Runner) untilShutdown(request context.Context) (_ context.Context, release func()) {
	server, ok := request.Value(http.ServerContextKey).(*http.Server)
	if !ok {
		return request, func() {}
	}
	fresh, shutDown := context.WithCancel(context.Background())
	shutdown, known := r.shutdowns.LoadOrStore(server, fresh)
	if known {
		shutDown()
	} else {
		server.RegisterOnShutdown(shutDown)
	}
	ctx, cancel := context.WithCancelCause(request)
	stop := context.AfterFunc(shutdown.(context.Context), func() { cancel(errShutdown) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

// push sends the client all that a persistent search has found so far.
func (op *operation) push() error {
	to, unsent := op.batch.job.Reply, op.buffer()
	to.Settle()
	_ = to.Write(unsent.Bytes) // Flush has the same error
	op.written, op.whole, unsent.Bytes = op.written+len(unsent.Bytes), 0, unsent.Bytes[:0]
	return to.Flush()
}
