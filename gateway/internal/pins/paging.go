package pins

import (
	"context"
	"errors"

	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// sendPaged runs one page of a paged search (RFC 2696) on the connection that
// has the search's state.
func (r *Route) sendPaged(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	// A malformed value, or a cookie from elsewhere, is for the server to refuse.
	paging, _ := ldapext.DecodePaging(ldapext.Find(request.Controls, ldapext.OIDPagedResults).Value)
	pinID, cookie, marked := unmark(paging.Cookie)
	if !marked {
		return r.sendFirstPage(ctx, request)
	}
	p, err := r.table.find(pinID, forPaging, r.caller)
	if err != nil {
		return ldapwire.Message{}, err
	}
	paging.Cookie = cookie
	request.Controls = withValue(request.Controls, ldapext.OIDPagedResults, paging.Encode())
	return r.sendPage(ctx, p, request)
}

// sendFirstPage follows the pool's rule for a read: one that has delivered
// nothing is tried once more.
func (r *Route) sendFirstPage(ctx context.Context, request pool.Request) (ldapwire.Message, error) {
	delivered, each := false, request.Each
	request.Each = func(m ldapwire.Message) error {
		delivered = true
		return each(m)
	}
	for retried := false; ; retried = true {
		p, err := r.table.open(ctx, forPaging, r.caller)
		if err != nil {
			return ldapwire.Message{}, err
		}
		if done, err := r.sendPage(ctx, p, request); retried || delivered || !isLost(err) {
			return done, err
		}
	}
}

// sendPage keeps the pin for as long as the server offers another page.
func (r *Route) sendPage(ctx context.Context, p *pin, request pool.Request) (ldapwire.Message, error) {
	defer r.table.put(p)
	done, err := r.table.do(ctx, p, request)
	if control := ldapext.Find(done.Controls, ldapext.OIDPagedResults); err == nil && control != nil {
		if paging, _ := ldapext.DecodePaging(control.Value); paging.Cookie != "" {
			paging.Cookie = p.mark(paging.Cookie)
			control.Value = paging.Encode()
			return done, nil
		}
	}
	r.table.end(p, outcome.Of(done, err, false).Succeeded())
	return done, err
}

func isLost(err error) bool {
	cause, ok := errors.AsType[*pool.Error](err)
	return ok && cause.Kind == pool.Lost
}
