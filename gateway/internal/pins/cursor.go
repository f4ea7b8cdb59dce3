package pins

import (
	"context"
	"errors"

	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// A cursor is a kind of search that goes on in later requests, from state that the
// server keeps on the connection. A response control gives the client a handle,
// which it sends back in the request control.
type cursor struct {
	purpose           purpose
	request, response string // the types of the controls
	// handle returns the handle in a control's value, or "" if the value is malformed.
	handle func(value []byte) string
	// replace returns a value that has another handle.
	replace func(value []byte, handle string) []byte
}

var paging = cursor{
	purpose: forPaging, request: ldapext.OIDPagedResults, response: ldapext.OIDPagedResults,
	handle: func(value []byte) string {
		page, _ := ldapext.DecodePaging(value)
		return page.Cookie
	},
	replace: func(value []byte, handle string) []byte {
		page, _ := ldapext.DecodePaging(value)
		page.Cookie = handle
		return page.Encode()
	},
}

var listView = cursor{
	purpose: forView, request: ldapext.OIDListView, response: ldapext.OIDListViewResponse,
	handle: func(value []byte) string {
		view, _ := ldapext.DecodeListView(value)
		return view.ContextID
	},
	replace: func(value []byte, handle string) []byte {
		view, _ := ldapext.DecodeListView(value)
		view.ContextID = handle
		return view.Encode()
	},
}

var cursors = []*cursor{&paging, &listView}

// cursorOf returns the cursor that a request opens or moves, or nil.
func cursorOf(request pool.Request) *cursor {
	if isSearch(request.Op) {
		for _, c := range cursors {
			if ldapext.Find(request.Controls, c.request) != nil {
				return c
			}
		}
	}
	return nil
}

func (c *cursor) handleIn(controls []ldapwire.Control, oid string) string {
	if control := ldapext.Find(controls, oid); control != nil {
		return c.handle(control.Value)
	}
	return ""
}

// withHandle returns a copy of controls, in which the one of type oid has handle.
func (c *cursor) withHandle(controls []ldapwire.Control, oid, handle string) []ldapwire.Control {
	return withValue(controls, oid, c.replace(ldapext.Find(controls, oid).Value, handle))
}

// sendOnCursor runs a search on the connection that has its cursor's state.
func (r *Route) sendOnCursor(ctx context.Context, c *cursor, request pool.Request) (ldapwire.Message, error) {
	// A malformed value, or a handle from elsewhere, is for the server to refuse.
	pinID, handle, marked := unmark(c.handleIn(request.Controls, c.request))
	if !marked {
		return r.openCursor(ctx, c, request)
	}
	p, err := r.table.find(pinID, c.purpose, r.caller)
	if err == nil {
		onPin := request
		delivered := noteDelivery(&onPin)
		onPin.Controls = c.withHandle(request.Controls, c.request, handle)
		done, err := r.moveCursor(ctx, c, p, onPin)
		if c.purpose != forView || *delivered || !isLost(err) {
			return done, err
		}
	} else if c.purpose != forView {
		return ldapwire.Message{}, err
	}
	// A view that has lost its pin starts afresh.
	request.Controls = c.withHandle(request.Controls, c.request, "")
	return r.openCursor(ctx, c, request)
}

// openCursor follows the pool's rule for a read: one that has delivered
// nothing is tried once more.
func (r *Route) openCursor(ctx context.Context, c *cursor, request pool.Request) (ldapwire.Message, error) {
	delivered := noteDelivery(&request)
	for retried := false; ; retried = true {
		p, err := r.table.open(ctx, c.purpose, r.caller)
		if err != nil {
			return ldapwire.Message{}, err
		}
		if done, err := r.moveCursor(ctx, c, p, request); retried || *delivered || !isLost(err) {
			return done, err
		}
	}
}

// moveCursor keeps the pin for as long as the server gives a handle.
func (r *Route) moveCursor(ctx context.Context, c *cursor, p *pin, request pool.Request) (ldapwire.Message, error) {
	defer r.table.put(p)
	done, err := r.table.do(ctx, p, request)
	handle := c.handleIn(done.Controls, c.response)
	if err != nil || handle == "" {
		// A server that turns a later request away may keep what the earlier ones have left.
		r.table.end(p, outcome.Of(done, err, false).Succeeded() || err == nil && !p.paged.Load())
		return done, err
	}
	done.Controls = c.withHandle(done.Controls, c.response, p.mark(handle))
	if c.purpose == forView {
		r.table.keepView(p)
	}
	return done, nil
}

// noteDelivery returns a flag that is set once the request's Each has been called.
func noteDelivery(request *pool.Request) *bool {
	delivered := false
	if each := request.Each; each != nil {
		request.Each = func(m ldapwire.Message) error {
			delivered = true
			return each(m)
		}
	}
	return &delivered
}

func isLost(err error) bool {
	cause, ok := errors.AsType[*pool.Error](err)
	return ok && cause.Kind == pool.Lost
}
