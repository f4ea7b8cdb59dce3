package batch

import (
	"context"
	"errors"
	"net/http"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/gateway/internal/reply"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// This file gets an operation its room before the request is sent. That is where
// the gateway waits under load, since the server then has nothing to wait for.

const (
	// untilStreaming is the room that a search needs to reach streamAfter.
	untilStreaming = gatherFactor * (streamAfter + 2*reply.ChunkSize)
	// largePage is the page size from which a page is expected to stream.
	largePage = 1000
)

// A shape is what an operation's request says of its response.
type shape struct {
	search bool
	// wide is set for a search below its base, whose entries the server sends over time.
	wide bool
	// persists is set for a search that goes on to send changes as they happen.
	persists bool
	// paging is nil unless it is a paged search.
	paging      *ldapext.Paging
	readControl bool
}

func shapeOf(r *dsml.Request) shape {
	search, ok := r.Op.(*ldapwire.SearchRequest)
	if !ok {
		return shape{readControl: hasReadControl(*r)}
	}
	s := shape{search: true, wide: search.Scope != ldapwire.ScopeBaseObject, persists: ldapext.Persists(search, r.Controls)}
	if control := ldapext.Find(r.Controls, ldapext.OIDPagedResults); control != nil {
		paging, _ := ldapext.DecodePaging(control.Value) // the decoder has checked it
		s.paging = &paging
	}
	return s
}

func hasReadControl(r dsml.Request) bool {
	return ldapext.Find(r.Controls, ldapext.OIDPreRead) != nil || ldapext.Find(r.Controls, ldapext.OIDPostRead) != nil
}

// laterPage reports whether the request uses up a cookie, and so cannot be sent twice.
func (s shape) laterPage() bool {
	return s.paging != nil && s.paging.Cookie != ""
}

// forecast returns what expects the size of the response, or nil if nothing need.
func (s shape) forecast(share *caller.Share) *caller.Forecast {
	switch {
	case s.paging != nil:
		return &share.Pages
	case s.readControl:
		return &share.ReadControls
	}
	return nil
}

// reserve waits until the operation may be sent. expected is the forecast.
func (op *operation) reserve(expected int) *outcome.Failure {
	if op.shape.persists {
		return op.reserveToPersist()
	}
	if op.shape.laterPage() {
		op.setRules(waitAsStream)
		return op.reserveInTurn(0, expected > streamAfter || op.shape.paging.Size > largePage)
	}
	rules := waitForRoom
	if op.shape.search {
		rules, expected = repeatLater, 0
	}
	op.setRules(rules)
	if op.batch.job.Batch.Parallel && op.room.runAhead(expected) {
		return nil
	}
	if f := op.awaitTurn(); f != nil {
		return f
	}
	return op.batch.setAside(&op.room, expected)
}

func (op *operation) setRules(rules roomRules) {
	op.repeatable = rules == repeatLater
	op.room.setRules(rules)
}

// reserveInTurn is for a search that must not fail for want of room. It sets
// memory aside for the server's messages, and for the DSML that is gathered.
func (op *operation) reserveInTurn(messages int, stream bool) *outcome.Failure {
	if f := op.awaitTurn(); f != nil {
		return f
	}
	if stream {
		if err := op.room.awaitStream(); err != nil {
			return op.batch.noRoom(op.ctx, err)
		}
	}
	if f := op.batch.setAside(&op.room, messages+untilStreaming); f != nil {
		return f
	}
	op.cover(untilStreaming)
	return nil
}

func (op *operation) awaitTurn() *outcome.Failure {
	if !op.batch.job.Batch.Parallel {
		return nil
	}
	if !op.turn.take(op.ctx.Done()) {
		return op.batch.noRoom(op.ctx, nil)
	}
	op.room.reachTurn()
	return nil
}

// setAside waits until the reply may grow, and a room has n more. It needs the turn.
func (b *run) setAside(r *room, n int) *outcome.Failure {
	err := b.job.Reply.Reserve(r.ctx)
	if err == nil && n > smallResponse {
		err = r.pay(r.ctx, n)
	}
	if err != nil {
		return b.noRoom(r.ctx, err)
	}
	return nil
}

// noRoom explains why a wait for room has failed, with nothing sent.
func (b *run) noRoom(ctx context.Context, err error) *outcome.Failure {
	switch {
	case ctx.Err() != nil:
		return outcome.Explain(&pool.Error{Kind: pool.Canceled}, false)
	case errors.Is(err, quota.ErrClosed):
		return outcome.OverLimit("%v", err)
	}
	return outcome.OverLimit("this caller's replies have reached their share of %d bytes (held_replies): split the batch, or post it to /dsml", b.job.Reply.Limit())
}

// prepareRepeat drops what a search has gathered, and waits until it can be sent
// again and run to its end. peak is the most that it has needed so far.
func (op *operation) prepareRepeat(peak int) *outcome.Failure {
	messages := peak - op.covered
	op.dropResults()
	op.room.serverDone()
	if op.shape.wide {
		op.setRules(waitAsStream)
		messages = 0 // as a stream it can wait for them
	}
	f := op.reserveInTurn(messages+step, op.shape.wide)
	if f != nil && f.Stops {
		return op.batch.incomplete()
	}
	return f
}

// incomplete is the failure of a search that was sent, and whose results found no room.
func (b *run) incomplete() *outcome.Failure {
	return &outcome.Failure{Status: http.StatusServiceUnavailable, Type: dsml.Other, Code: ldapwire.Busy, Stops: true,
		Message: "this caller's share of held_replies and streamed_searches has no room for the results: try again"}
}

// foundNoRoom reports whether an operation was abandoned for want of room.
func foundNoRoom(err error) bool {
	cause, ok := errors.AsType[*pool.Error](err)
	return ok && (errors.Is(err, errNoRoom) || errors.Is(err, ldapwire.ErrNoRoom) && cause.Sent)
}
