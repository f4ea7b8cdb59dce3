package follow

import (
	"cmp"
	"context"
	"errors"
	"math"
	"reflect"
	"time"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

var (
	// ErrNoHistory means that nothing was sent, since there is no history to follow.
	ErrNoHistory = errors.New(history.Absent)

	errGap          = errors.New("the history no longer has all changes since the last that was sent")
	errRulesChanged = errors.New("this front end's access rules have changed")
	errBaseMoved    = errors.New("the base now leads to another entry")
	errBaseGone     = result.Errorf(ldapwire.NoSuchObject, "the base entry no longer exists")
)

// A Client is the session that a search came on.
type Client interface {
	// Caller returns whom the search acts for by today's configuration.
	Caller() (*frontend.Identity, error)
	// Turn waits until the client's front end may read a page of the store.
	Turn(ctx context.Context) (end func(), err error)
	// Send writes messages, and gives them their ID. It may wait for the client to read.
	Send(messages []ldapwire.Message) error
	// Reloads is told why a consumer that has a cookie is sent the whole content.
	Reloads(reason string)
}

// A consumer is one search that follows changes. It is for one goroutine.
type consumer struct {
	feed    *Feed
	client  Client
	request *ldapwire.SearchRequest
	caller  *frontend.Identity
	content *directory.Content
	base    directory.Base
	// settings are the history's at the start. One that is turned on again has a gap.
	settings history.Settings
	// position is the checkpoint through which the consumer has been told.
	position store.Checkpoint
	// keepsCopy tells a synchronisation from a persistent search.
	keepsCopy bool
	// room is how many more entries the size limit allows.
	room int
	// messages counts those that have been sent.
	messages int
}

// newConsumer finds the content, and then calls begin on the same snapshot.
func (f *Feed) newConsumer(ctx context.Context, d *directory.Directory, client Client, request *ldapwire.SearchRequest, begin func(*consumer, store.Reader) error) (*consumer, error) {
	caller, err := client.Caller()
	if err != nil {
		return nil, err
	}
	c := &consumer{feed: f, client: client, request: request, caller: caller, room: math.MaxInt}
	if request.SizeLimit > 0 {
		c.room = int(request.SizeLimit)
	}
	err = c.view(ctx, func(r store.Reader) error {
		settings, err := history.ReadSettings(r)
		if err != nil {
			return err
		}
		if c.settings = settings; settings.Keep == 0 {
			return ErrNoHistory
		}
		if c.content, err = d.NewContent(ctx, caller, *request); err != nil {
			return err
		}
		if c.base, err = c.content.Locate(r); err != nil {
			return err
		}
		return begin(c, r)
	})
	return c, err
}

func (c *consumer) view(ctx context.Context, fn func(store.Reader) error) error {
	end, err := c.client.Turn(ctx)
	if err != nil {
		return err
	}
	defer end()
	return c.feed.store.View(ctx, fn)
}

// checkRules applies a reload. A synchronisation ends if the caller's rules have changed,
// since the copy that its consumer has was cut by the old ones.
func (c *consumer) checkRules() error {
	caller, err := c.client.Caller()
	if err != nil || caller.View == c.caller.View {
		return err
	}
	changed := !reflect.DeepEqual(c.caller.View.Rules(), caller.View.Rules())
	if changed && c.keepsCopy {
		return errRulesChanged
	}
	c.caller = caller
	return c.content.ActFor(caller)
}

// checkWhole returns errGap unless r has every change after a checkpoint.
func (c *consumer) checkWhole(r store.Reader, after store.Checkpoint) error {
	settings, err := history.ReadSettings(r)
	if err != nil {
		return err
	}
	found, err := r.CheckpointAt(after.Time)
	if err != nil {
		return err
	}
	horizon, err := r.Horizon()
	if err == nil && (found == nil || horizon.ID > after.Through || !settings.Since.Equal(c.settings.Since)) {
		return errGap
	}
	return err
}

// checkBase ends a search whose base has gone, or leads elsewhere (RFC 4533 §3.5.1). It
// returns the error that is due after the changes so far have been sent.
func (c *consumer) checkBase(ctx context.Context) (due, err error) {
	err = c.view(ctx, func(r store.Reader) error {
		switch base, err := c.content.Locate(r); {
		case isRefusal(err): // an alias leads nowhere
			due = err
		case err != nil:
			return err
		case base.Key != c.base.Key:
			due = errBaseMoved
		case c.base.Readable && !base.Readable:
			due = errBaseGone
		}
		return nil
	})
	return due, err
}

func isRefusal(err error) bool {
	_, refusal := errors.AsType[*result.Error](err)
	return refusal
}

// follow calls tell for each checkpoint that is later than the position, until an error.
// tell moves the position.
func (c *consumer) follow(ctx context.Context, tell func(to store.Checkpoint) error) error {
	for changed := true; ; {
		var due error
		if changed {
			var err error
			if due, err = c.checkBase(ctx); err != nil {
				return err
			}
		}
		to, err := c.feed.checkpoint(ctx, inTurn)
		if err == nil {
			err = c.checkRules()
		}
		if changed = to.Through != c.position.Through; err == nil && (changed || to.Time.After(c.position.Time)) {
			err = tell(to)
		}
		if err := cmp.Or(err, due); err != nil {
			return err
		}
	}
}

// withTimeLimit applies that of the request.
func withTimeLimit(ctx context.Context, request *ldapwire.SearchRequest) (context.Context, context.CancelFunc) {
	if request.TimeLimit > 0 {
		return context.WithTimeout(ctx, time.Duration(request.TimeLimit)*time.Second)
	}
	return context.WithCancel(ctx)
}
