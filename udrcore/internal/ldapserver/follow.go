package ldapserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/follow"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
)

const (
	// maxFollowers bounds the searches that follow changes, and maxSessionFollowers those
	// of one session, which must keep room for the request that ends them.
	maxFollowers        = 1024
	maxSessionFollowers = 64
	// followerReads is how many of one front end's followers read the store at once.
	followerReads = 2
	// followerBytes is how much one front end's followers may have waiting to be written.
	followerBytes = 64 << 20
	// maxFollowerSize bounds a request that may be held for ever.
	maxFollowerSize = 64 << 10
)

var (
	errFollowerControls = errors.New("a search that follows changes takes no paging, sorting or assertion, and only one such control")
	errFollowerSize     = fmt.Errorf("a search that follows changes may have at most %d bytes", maxFollowerSize)
)

// follow runs a search with a Sync Request or a persistent search control. If the search cannot
// be followed, the control is ignored unless it is critical (RFC 4511 §4.1.11).
func (op *operation) follow() error {
	err := op.followChanges()
	unfit := func(reason error) bool { return errors.Is(err, reason) }
	switch {
	case op.caller == nil && !op.asked.mustFollow:
	case !slices.ContainsFunc([]error{follow.ErrNoHistory, directory.ErrNoContent, errFollowerControls, errFollowerSize}, unfit):
		return err
	case op.asked.mustFollow:
		return result.Errorf(ldapwire.UnavailableCriticalExtension, "%v", err)
	}
	return cmp.Or(op.search(), result.Errorf(ldapwire.Success, "the control was ignored: %v", err))
}

func (op *operation) followChanges() (err error) {
	asked, request := &op.asked, op.request.(*ldapwire.SearchRequest)
	switch {
	case op.caller == nil:
		return directory.ErrBindFirst
	case asked.sync != nil && asked.persistent != nil, asked.paging != nil, asked.sort != nil, asked.assertion != nil:
		return errFollowerControls
	case op.size > maxFollowerSize:
		return errFollowerSize
	}
	ctx, leave, err := op.enlistFollower()
	if err != nil {
		return err
	}
	defer leave()
	if asked.persistent != nil {
		err = op.Feed.Persist(ctx, op.Directory, follower{op}, request, *asked.persistent)
	} else if done, syncErr := op.Feed.Synchronise(ctx, op.Directory, follower{op}, request, *asked.sync); syncErr == nil {
		op.reply(ldapext.OIDSyncDone, done)
	} else {
		err = syncErr
	}
	if errors.Is(err, context.Canceled) && op.ctx.Err() == nil {
		return context.Cause(ctx)
	}
	return err
}

// enlistFollower charges op to its front end, and takes it out of the operations that the
// session waits for. The context ends when the session is to end, or binds again.
func (op *operation) enlistFollower() (_ context.Context, leave func(), _ error) {
	place := op.shares.followers.Claim(op.boundAs.ID)
	ctx, cancel := context.WithCancelCause(op.ctx)
	op.mu.Lock()
	defer op.mu.Unlock()
	leave = func() {
		cancel(nil)
		place.Release()
		op.mu.Lock()
		defer op.mu.Unlock()
		delete(op.followers, op)
	}
	var refusal error
	switch {
	case op.farewell != nil:
		refusal = op.farewell
	case op.rebinding:
		refusal = errRebound
	case len(op.followers) >= maxSessionFollowers:
		refusal = result.Errorf(ldapwire.Busy, "a session may have %d searches that follow changes", maxSessionFollowers)
	case !place.TryTake(1):
		refusal = result.Errorf(ldapwire.Busy, "this front end has all of its share of the %d searches that may follow changes", maxFollowers)
	}
	if refusal != nil {
		cancel(nil)
		place.Release()
		return nil, nil, refusal
	}
	op.followers[op] = cancel
	op.held, op.size = op.held-op.size, 0
	op.finished.Broadcast()
	return ctx, leave, nil
}

// RFC 4511 §4.2.1: what has not ended before a Bind is abandoned.
var errRebound = context.Canceled

// endFollowers needs s.mu.
func (s *session) endFollowers(reason error) {
	for _, cancel := range s.followers {
		cancel(reason)
	}
}

// follower implements [follow.Client].
type follower struct{ op *operation }

func (f follower) Caller() (*frontend.Identity, error) {
	roster := f.op.Gate.Roster()
	caller := roster.Current(f.op.boundAs)
	switch {
	case caller == nil:
		return nil, errRemoved
	case f.op.asked.proxy != nil:
		return roster.Proxy(caller, *f.op.asked.proxy)
	}
	return caller, nil
}

// Turn also waits while the front end's followers hold too much that it has not read.
func (f follower) Turn(ctx context.Context) (end func(), err error) {
	turn, room := f.op.shares.followerReads.Claim(f.op.boundAs.ID), f.op.shares.followerBytes.Claim(f.op.boundAs.ID)
	defer room.Release()
	if err = turn.Take(ctx, 1); err == nil {
		err = room.Take(ctx, 1)
	}
	if err != nil {
		turn.Release()
		return nil, cmp.Or(ctx.Err(), err)
	}
	return turn.Release, nil
}

func (f follower) Send(messages []ldapwire.Message) error {
	unsent := f.op.shares.followerBytes.Claim(f.op.boundAs.ID)
	defer unsent.Release()
	unsent.Force(sizeOf(messages))
	for i, m := range messages {
		m.ID = f.op.id
		if f.op.out.add(m, i == len(messages)-1) != nil {
			return f.op.ctx.Err() // the session has been cut off
		}
	}
	return nil
}

// sizeOf is about the memory of the entries among messages.
func sizeOf(messages []ldapwire.Message) (size int) {
	const overhead = 32
	for _, m := range messages {
		if entry, ok := m.Op.(*ldapwire.SearchResultEntry); ok {
			size += len(entry.DN) + 4*overhead
			for _, a := range entry.Attributes {
				for _, value := range a.Values {
					size += len(value) + overhead
				}
			}
		}
	}
	return size
}

func (f follower) Reloads(reason string) {
	f.op.Logger.Warn("a consumer cannot go on from its cookie, and gets a full refresh", zap.String("identity", f.op.caller.ID), zap.String("reason", reason))
}
