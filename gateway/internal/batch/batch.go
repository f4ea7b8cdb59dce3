package gateway

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// A batch is the run of one DSML request.
type batch struct {
	*exchange
	dsml.Batch

	identity pool.Identity
	caller   string // see callerKey
	quota    *quota
	session  *pin              // of the session headers, or nil
	proxy    *ldapwire.Control // of the authRequest, or nil

	firstWithID map[string]int          // built for the first abandonRequest
	failed      atomic.Bool             // an operation has failed
	overflow    atomic.Pointer[failure] // the reply may grow no further
}

// serve admits the batch, and runs it.
func (b *batch) serve() {
	if err := b.prepare(); err != nil {
		b.refuseMalformed(err)
		return
	}
	var f *failure
	if b.identity, f = b.authenticate(); f != nil {
		b.refuseAll(f)
		return
	}
	b.caller = b.callerKey(b.identity)
	if !b.onlyAbandons() { // one who is at the limit must still be able to get under it
		if b.quota, f = b.quotas.admit(b.caller); f != nil {
			b.refuseAll(f)
			return
		}
		defer b.quotas.leave(b.quota)
	}
	if b.headers.session != "" {
		if !b.joinSession() {
			return
		}
		defer b.pins.put(b.session)
	}

	b.begin()
	b.run(b.request.Context())
	b.ran = b.refusal == ""
	if b.headers.session == "EndSession" {
		b.pins.end(b.session, false)
	}
	b.finish()
}

// prepare does what can refuse the batch as a whole, before any of it runs.
func (b *batch) prepare() error {
	for i := range b.Requests {
		r := &b.Requests[i]
		err := b.policy.sealer.seal(r)
		if b.headers.atomic && err == nil {
			err = checkAtomic(r)
		}
		if err != nil {
			return &dsml.Error{Type: dsml.MalformedRequest, RequestID: r.RequestID, Err: err}
		}
	}
	return nil
}

func (b *batch) run(ctx context.Context) {
	switch {
	case b.Auth != nil && !b.authorize(ctx):
	case b.headers.atomic:
		b.runAtomic(ctx)
	case b.Parallel:
		b.runParallel(ctx)
	default:
		b.runSequential(ctx)
	}
}

// brokenOff keeps a batch from looking complete to a client that has closed only
// its own side of the connection, and still reads.
var brokenOff = notAttempted(http.StatusInternalServerError, "the HTTP request was canceled, or the client closed its side of the connection")

func (b *batch) runSequential(ctx context.Context) {
	for i := range b.Requests {
		switch {
		case b.mustStop():
			return
		case isAbandon(&b.Requests[i]):
			b.abandon(i)
		case ctx.Err() != nil:
			b.answer(b.Requests[i].RequestID, brokenOff)
			return
		default:
			b.newOperation(ctx, i).run()
		}
	}
}

func (b *batch) mustStop() bool {
	return !b.Resume && b.failed.Load()
}

// requireSuccess is for a step that the whole batch depends on. There a
// referral, which elsewhere is no failure, must not leave the status at 200.
func (b *batch) requireSuccess(o outcome) {
	if o.status() == http.StatusOK && !o.succeeded() {
		b.reply.note(http.StatusInternalServerError)
	}
}

func (b *batch) begin() {
	b.reply.contentType = b.version.ContentType()
	b.reply.buf = b.AppendResponseStart(b.message(false).AppendStart(b.reply.buf))
}

func (b *batch) finish() {
	b.reply.buf = b.message(false).AppendEnd(b.AppendResponseEnd(b.reply.buf))
	b.reply.finish()
}

// answer writes the errorResponse of a request that did not run.
func (b *batch) answer(requestID *string, f *failure) {
	response := dsml.Response{RequestID: requestID, Bare: b.Bare}
	b.reply.note(f.status)
	_ = b.reply.write(response.AppendError(nil, f.errorType, f.message)) // if the client has left, nobody is to be told
}

// refuseAll answers a batch that cannot start. As if each request had failed
// in turn, that is one errorResponse, or under onError="resume" one for each.
func (b *batch) refuseAll(f *failure) {
	b.refusal = f.errorType
	b.begin()
	defer b.finish()
	if b.Auth != nil {
		b.answer(b.Auth.RequestID, f)
		return
	}
	answered := false
	for i := range b.Requests {
		if isAbandon(&b.Requests[i]) {
			continue
		}
		b.answer(b.Requests[i].RequestID, f)
		if answered = true; !b.Resume || f.status == http.StatusUnauthorized {
			return
		}
	}
	if !answered {
		b.answer(nil, f)
	}
}

// refuseMalformed answers with the *dsml.Error of a batch that is not to run.
func (b *batch) refuseMalformed(err error) {
	refusal, _ := errors.AsType[*dsml.Error](err)
	b.refusal = refusal.Type
	b.begin()
	b.answer(refusal.RequestID, &failure{status: http.StatusBadRequest, errorType: refusal.Type, message: refusal.Error()})
	b.finish()
}
