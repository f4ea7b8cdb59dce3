package ldapserver

import (
	"context"
	"fmt"
	"runtime/debug"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
)

const (
	// maxOperations may run at once in a session. Further requests wait unread.
	maxOperations = 256
	// maxSpareWorkers stay for later operations, with the stacks that they have grown.
	maxSpareWorkers = 16
)

// operation is one request, from its arrival to its last response.
type operation struct {
	*session
	id      int32
	request ldapwire.Op
	size    int // of its message, in bytes
	charge  charge
	share   quota.Claim // among its front end's running operations
	started time.Time
	txnID   string // of the transaction that it starts, is part of or ends
	aborted bool   // it has ended that transaction with no commit
	asked   controls
	caller  *frontend.Identity // nil for anonymous
	boundAs *frontend.Identity // the session's, which caller differs from under proxied authorization
	source  directory.Source
	ctx     context.Context
	cancel  context.CancelFunc

	// handle does the work, and may fill in the fields below it.
	handle func(*operation) error
	// code replaces success, for Compare.
	code          ldapwire.ResultCode
	value         []byte // of an extended response
	replyControls []ldapwire.Control

	// Guarded by the session's mu.
	ended   chan ldapwire.ResultCode // made by a Cancel that waits
	settles bool                     // it is a Cancel or an End Transaction, and cannot be stopped
}

// begin registers op. Its error ends the session.
func (s *session) begin(op *operation) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running[op.id] != nil { // RFC 4511 §4.1.1.1
		return result.Errorf(ldapwire.ProtocolError, "message ID %d is still in use", op.id)
	}
	op.ctx, op.cancel = context.WithCancel(s.ctx)
	s.running[op.id] = op
	s.active++
	s.held += op.size
	return nil
}

// awaitOperations waits until at most n operations are active.
func (s *session) awaitOperations(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.active > n {
		s.finished.Wait()
	}
}

// start runs op beside the reading goroutine.
func (s *session) start(op *operation) {
	s.awaitShare(op)
	select {
	case s.work <- op:
	default:
		go s.worker(op)
	}
	s.awaitRoom()
}

// awaitRoom leaves requests unread while the running ones are too many, or larger
// together than one may be. One alone never is, so it can always be abandoned.
func (s *session) awaitRoom() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.active >= maxOperations || s.held > s.in.MaxMessageSize {
		s.finished.Wait()
	}
}

func (s *session) worker(op *operation) {
	for op != nil {
		op.run()
		if !s.countSpare(+1) {
			return
		}
		op = <-s.work
		s.countSpare(-1)
	}
}

func (s *session) countSpare(change int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.spare+change > maxSpareWorkers {
		return false
	}
	s.spare += change
	return true
}

// run handles op and answers it. A panic fails the operation, not the server.
func (op *operation) run() {
	var err error
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
		op.finish(err)
	}()
	err = op.handle(op)
}

// finish sends the last response of op.
func (op *operation) finish(err error) {
	outcome := result.Of(err)
	switch {
	case err == nil:
		outcome.Code = op.code
	case outcome.Code == ldapwire.Other, outcome.Code == ldapwire.Unavailable && op.dismissal() == nil:
		op.Logger.Error("an LDAP operation failed", zap.String("request", fmt.Sprintf("%T", op.request)), zap.Error(err))
	}
	op.record(outcome.Code)
	// The client may use the message ID again as soon as it has the response.
	op.mu.Lock()
	delete(op.running, op.id)
	ended := op.ended
	op.mu.Unlock()

	// RFC 4511 §4.11: an abandoned operation has no response.
	if outcome.Code != ldapwire.Canceled || ended != nil {
		response := ldapwire.ResponseTo(op.request, outcome)
		if extended, ok := response.(*ldapwire.ExtendedResponse); ok {
			extended.Value = op.value
		}
		_ = op.out.send(ldapwire.Message{ID: op.id, Op: response, Controls: op.replyControls}) // a failure ends the session
	}
	if ended != nil {
		ended <- outcome.Code
	}
	op.cancel()
	op.charge.release()
	op.share.Release()

	op.mu.Lock()
	defer op.mu.Unlock()
	op.active--
	op.held -= op.size
	op.lastUsed = time.Now()
	op.stopReadingIfDone()
	op.finished.Broadcast()
}
